import { basename } from 'node:path';
import type { Frame, Thrown } from '../engine/stack.js';
import { type Cause, causeOf } from './finding.js';

/** The core's value types. A throw in one of them is the fault of whoever called it. */
const VALUE_TYPES = /^(u64|lanes|float-lanes|format|cpu|registers)\.ts$/;

function fileOf({ file }: Frame): string {
  return file === undefined ? '' : basename(file);
}

function withoutNumbers(message: string): string {
  return message
    .split('\n')[0]
    .replace(/\b(0x)?[0-9a-f]*\d[0-9a-f]*\b/gi, 'N')
    .slice(0, 120);
}

/** Where the stack ran out is chance, so an overflow is named after the functions that recur. */
function culprits({ message, frames }: Thrown, inCore: boolean): Frame[] {
  if (/call stack size|stack.overflow/i.test(message) && frames.length > 0) {
    const recurring = frames.filter((frame, at) => frames.findIndex((other) => other.function === frame.function) < at);
    const first = recurring.toSorted((a, b) => (a.function < b.function ? -1 : 1)).at(0) ?? frames[0];
    return [{ function: first.function, file: first.file }];
  }
  const top = inCore ? frames.findIndex((frame) => !VALUE_TYPES.test(fileOf(frame))) : 0;
  return frames.slice(0, Math.max(top, 0) + 1);
}

/**
 * Bins a crash by its error type and top frames. Callers further out are left out: they would split one fault in a
 * shared routine into a bin for each instruction. The core's functions are small, so their lines are left out too,
 * and an edit above one does not rename its bin. `trait` is what else the crash needs.
 */
export function crashCause(kind: 'crash' | 'hang', thrown: Thrown, inCore: boolean, trait = ''): Cause {
  const frames = culprits(thrown, inCore);
  const place = frames.map((frame) => {
    const line = inCore && frame.function !== '<anonymous>' ? '' : (frame.line ?? '');
    return `${frame.function} ${fileOf(frame)} ${line}`;
  });
  const blamed = frames.at(-1);
  const message = blamed?.line === undefined ? withoutNumbers(thrown.message) : '';
  const file = blamed?.file && fileOf(blamed) !== blamed.function ? ` (${fileOf(blamed)})` : '';
  const where = blamed ? ` in ${blamed.function}${file}` : '';
  const what = kind === 'hang' ? 'endless loop' : thrown.error;
  const title = `${what}${where}${blamed || !message ? '' : `: ${message}`}${trait && `, given ${trait}`}`;
  return causeOf(kind, blamed?.function ?? thrown.error, [thrown.error, ...place, message, trait].join('|'), title);
}

/**
 * A crash in another emulator. A stripped library gives only offsets, which differ along one loop and are the same
 * for all that reach one abort, so there the instruction's `family` stands in for the top frame.
 */
export function targetCrashCause(thrown: Thrown & { placeless?: boolean }, family: string, invalidity: string): Cause {
  const [top] = thrown.frames;
  if (top ? !/\+0x[0-9a-f]+$/.test(top.function) : !thrown.placeless)
    return crashCause('crash', thrown, false, invalidity);
  const message = withoutNumbers(thrown.message);
  const title = `${thrown.error} on ${family}${invalidity && `, given ${invalidity}`}`;
  return causeOf('crash', `${thrown.error} ${family}`, `${title}|${message}`, title);
}

export function missingOpCause(op: string): Cause {
  return causeOf('unimplemented-op', op, op, op);
}

export function missingInstructionCause(mnemonic: string, extension: string): Cause {
  return { ...causeOf('unimplemented-instruction', mnemonic, mnemonic, mnemonic), extension };
}
