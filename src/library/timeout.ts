import type { Arguments } from './arguments.js';

export const DEFAULT_TIMEOUT_MS = 2000;
/** Node's timers go no further. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export function timeoutOf(check: Arguments, timeoutMs = DEFAULT_TIMEOUT_MS): number {
  return check.integer('timeoutMs', timeoutMs, 1, LONGEST_TIMEOUT_MS);
}
