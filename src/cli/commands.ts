import type { Command } from './command.js';

export interface Listing {
  summary: string;
  /** Only the command that is asked for is loaded, which keeps start-up short. */
  load(): Promise<{ command: Command }>;
}

export const COMMANDS: Record<string, Listing> = {
  check: { summary: 'Hold a target to recorded cases', load: () => import('./check.js') },
  record: { summary: 'Record cases from the host CPU, as a test suite', load: () => import('./record.js') },
};
