import type { Harvest, Survey } from './harvest.js';
import type { SearchOptions } from './search.js';

/** What a coordinator and its worker processes say to each other. */

/** The inputs of a stored bin, to see whether it is fixed. */
export interface Recheck {
  id: string;
  kind: string;
  title: string;
  inputs: Uint8Array[];
}

/** Work besides mutation. It is done first, in the order of the fields. */
export interface Chores {
  /** Inputs that the campaign has already. */
  corpus?: Uint8Array[];
  rechecks?: Recheck[];
  /** Inputs that went wrong, to be binned. They may stall the core. */
  suspects?: Uint8Array[];
  /** Inputs from outside, to be kept if they show something new. */
  seeds?: Uint8Array[];
}

export type ToWorker =
  /** `runs` is how many inputs to make. The worker then stays, for chores, until it is stopped. */
  | { type: 'start'; options: SearchOptions; runs: number; chores: Chores }
  | { type: 'chores'; chores: Chores }
  | { type: 'stop' };

export type FromWorker =
  | { type: 'ready'; survey: Survey }
  | { type: 'harvest'; harvest: Harvest }
  /** Its runs and chores are done, and all is handed over. */
  | { type: 'idle' }
  | { type: 'failed'; message: string; usage: boolean };

/** Where the watchdog writes, since the worker's own channel belongs to the thread that has stalled. */
export const ALARM_DESCRIPTOR = 4;

export interface Alarm {
  reason: 'stall' | 'memory';
  /** In hex. It goes on past the input's end, with bytes that a run which stalls there never reads. */
  input: string;
}

/** Memory that a worker shares with its watchdog. */
export interface Watch {
  /** The search adds to it whenever it shows a sign of life. */
  pulse: Int32Array;
  draft: Uint8Array;
  stallMs: number;
  memoryLimit: number;
}
