import { createContext, Script } from 'node:vm';
import { codeOf } from './errors.js';

let sandbox: { context: { work?: () => void }; script: Script } | undefined;

/** Runs synchronous work, and stops it wherever it is after `ms`. Returns whether it finished. */
export function finishesWithin(ms: number, work: () => void): boolean {
  sandbox ??= { context: createContext({}), script: new Script('work()') };
  sandbox.context.work = work;
  try {
    sandbox.script.runInContext(sandbox.context, { timeout: Math.ceil(ms) });
    return true;
  } catch (error) {
    // The error comes from the other context, so it is not an `Error` here.
    if ((codeOf(error) ?? Object(error).code) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  }
}

/** Calls `work` for each index. One that alone takes longer than `ms` is stopped, and handed to `overran`. */
export function eachWithin(
  ms: number,
  count: number,
  work: (index: number) => void,
  overran: (index: number) => void,
): void {
  for (let next = 0; next < count; ) {
    const first = next;
    const before = process.cpuUsage();
    const finished = finishesWithin(ms, () => {
      for (; next < count; next++) work(next);
    });
    // Time in which this process did not run, such as a suspended laptop's, is not the work's fault.
    const busy = Object.values(process.cpuUsage(before)).reduce((sum, micros) => sum + micros) / 1000 > ms / 4;
    if (!finished && next === first && busy) overran(next++);
  }
}
