import type { Harvest, Survey } from './harvest.js';
import type { StopReason } from './status.js';

/** What those who fuzz report to. None of its methods throws. */
export interface Overseer {
  /** Comes before a first harvest. */
  surveyed(survey: Survey): void;
  /** The inputs that are new go on to every workforce. */
  harvested(harvest: Harvest): void;
  /** The inputs that a newcomer starts from. */
  corpus(): Uint8Array[];
  /** A number that no earlier worker of the campaign had, for its random numbers. */
  nextStream(): number;
  warn(message: string): void;
  /** Nobody is fuzzing just now, so the lack of finds means nothing. */
  paused?(): void;
  /** The runs that this workforce was given are done. */
  finished(): void;
  failed(error: unknown): void;
}

/** Those who fuzz for a campaign: local workers, jsfuzz, or a cluster. They start when they are made. */
export interface Workforce {
  /** Inputs that have just joined the corpus. */
  share(inputs: readonly Uint8Array[]): void;
  /** Resolves when the last harvest is in and no process is left. */
  stop(reason?: StopReason): Promise<void>;
}
