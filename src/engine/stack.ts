import { fileURLToPath } from 'node:url';

/** Turns a thrown JavaScript value into a type, a message and frames in the code's own source. */

export interface Frame {
  function: string;
  file?: string;
  line?: number;
}

/** A frame as V8 prints it. `line` counts from 1 and `column` from 0. WebAssembly has line 0. */
export interface CallSite {
  function: string;
  /** A path, also where V8 gives a `file:` URL. */
  file: string;
  line: number;
  column: number;
}

/** The place in the source for a call site, or nothing to leave the frame out. */
export type Sources = (site: CallSite) => Frame | undefined;

export interface Thrown {
  error: string;
  message: string;
  /** Innermost first. */
  frames: Frame[];
}

/** Thrown from inside a loop that does not end. */
export class EndlessLoop extends Error {
  override name = 'EndlessLoop';
}

const MAX_MESSAGE = 1000;
const CALL_SITE = /^\s+at (?:async )?(?:([^/]*?) \()?(.+?):(\d+|wasm-function\[\d+\]):(\d+|0x[0-9a-f]+)\)?$/;

export function parseStack(stack: string): CallSite[] {
  return stack.split('\n').flatMap((text) => {
    const [, name = '', place, line, column] = CALL_SITE.exec(text) ?? [];
    if (!place) return [];
    return {
      // The receiver and the alias depend on how a function was reached, and would split one cause in two.
      function: name.replace(/ \[as .*\]$/, '').replace(/^(Object|Module|Function|Array)\./, '') || '<anonymous>',
      file: place.startsWith('file:///') ? fileURLToPath(place) : place,
      line: Number(line) || 0,
      column: Number(column) - 1,
    };
  });
}

/** Reads a property of something that may be anything, a hostile proxy included. */
function textOf(read: () => unknown): string | undefined {
  try {
    const value = read();
    return typeof value === 'string' ? value : undefined;
  } catch {
    return undefined;
  }
}

export function describeThrown(thrown: unknown, sources: Sources): Thrown {
  const error = thrown as Error;
  const message = textOf(() => error.message) ?? textOf(() => String(thrown)) ?? '';
  const stack = textOf(() => error.stack);
  if (stack === undefined)
    return { error: `thrown ${typeof thrown}`, message: message.slice(0, MAX_MESSAGE), frames: [] };
  const name = textOf(() => (error.name === 'Error' ? error.constructor.name : error.name));
  // A message may quote another stack.
  const afterMessage = stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  return {
    error: name || 'Error',
    message: message.slice(0, MAX_MESSAGE),
    frames: parseStack(stack.slice(afterMessage)).flatMap((site) => sources(site) ?? []),
  };
}

/** `foo`, if the error is a call of `x.foo` where there is no such function. */
export function missingCallback(error: unknown): string | undefined {
  if (textOf(() => (error as Error).name) !== 'TypeError') return undefined;
  const message = textOf(() => (error as Error).message) ?? '';
  return /\.#?([\p{ID_Continue}$]+)\)? is not a function(?: or its return value is not iterable)?$/u.exec(message)?.[1];
}
