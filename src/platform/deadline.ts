import { createContext, Script } from 'node:vm';
import { codeOf } from './errors.js';

/** Thrown by work that knows that it would never end, to be treated as if its time had run out. */
export class Overrun extends Error {
  override name = 'Overrun';
}

let sandbox: { context: { work?: () => void }; script: Script } | undefined;

/** Runs synchronous work, and stops it wherever it is after `ms`. Returns whether it finished. */
export function finishesWithin(ms: number, work: () => void): boolean {
  sandbox ??= { context: createContext({}), script: new Script('work()') };
  sandbox.context.work = work;
  try {
    sandbox.script.runInContext(sandbox.context, { timeout: Math.ceil(ms) });
    return true;
  } catch (error) {
    if (error instanceof Overrun) return false;
    // The error comes from the other context, so it is not an `Error` here.
    if ((codeOf(error) ?? Object(error).code) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  }
}

/** Work that gets no processor time at all is given up on at this many times its limit. */
const MOST_PATIENCE = 32;

/**
 * Calls `work` for each index. One that alone takes more than `ms` of processor time is stopped, and handed to
 * `overran`. A first try never counts, since it pays for compiling, and on a busy machine each further one is longer.
 */
export function eachWithin(
  ms: number,
  count: number,
  work: (index: number) => void,
  overran: (index: number) => void,
): void {
  for (let next = 0, patience = 1; next < count; ) {
    const first = next;
    const before = patience > 1 ? process.cpuUsage() : undefined;
    finishesWithin(ms * patience, () => {
      for (; next < count; next++) {
        try {
          work(next);
        } catch (error) {
          if (!(error instanceof Overrun)) throw error;
          overran(next);
        }
      }
    });
    const spent = before && Object.values(process.cpuUsage(before)).reduce((sum, micros) => sum + micros) / 1000;
    if (next === first && spent !== undefined && (spent >= ms || patience >= MOST_PATIENCE)) overran(next++);
    patience = next === first ? patience * 2 : 1;
  }
}
