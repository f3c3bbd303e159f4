import type { Command } from './command.js';

export interface Listing {
  summary: string;
  /** Only the command that is asked for is loaded, which keeps start-up short. */
  load(): Promise<{ command: Command }>;
}

export const COMMANDS: Record<string, Listing> = {};
