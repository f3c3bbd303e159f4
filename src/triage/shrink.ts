import { encodeInput, type InputParts, PLAIN_OPTIONS, parseInput, partsOfState } from '../input/encode.js';
import { Loader } from '../input/load.js';
import { newState } from '../x86/state.js';

/** Yields smaller or plainer inputs, is told whether each still shows the same thing, and returns the best. */
export type Shrinking = Generator<Uint8Array, Uint8Array, boolean>;

/** Below this many bytes every stretch of the stream is tried, and above it only halves, quarters and so on. */
const EXHAUSTIVE_BYTES = 24;
const LONGEST_STRETCH = 15;

function without(bytes: Uint8Array, start: number, count: number): Uint8Array {
  const rest = new Uint8Array(Math.max(start, bytes.length - count));
  rest.set(bytes.subarray(0, start));
  rest.set(bytes.subarray(start + count), start);
  return rest;
}

/** The same state as writes, so that they can be dropped one by one. */
function compactParts(input: Uint8Array): InputParts {
  const parts = parseInput(input);
  if (!parts.options.fullLayout) return parts;
  const loader = new Loader(newState());
  loader.load(input, input.length);
  const compact = partsOfState(loader.state, parts.stream);
  const { failingOps, withheld } = parts.options;
  return { ...compact, options: { ...compact.options, failingOps, withheld } };
}

class Shrinker {
  improved = false;
  parts: InputParts;

  constructor(public best: Uint8Array) {
    this.parts = compactParts(best);
  }

  *attempt(change: Partial<InputParts>): Generator<Uint8Array, boolean, boolean> {
    const parts = { ...this.parts, ...change };
    const candidate = encodeInput(parts);
    if (Buffer.compare(candidate, this.best) === 0 || !(yield candidate)) return false;
    [this.best, this.parts, this.improved] = [candidate, parts, true];
    return true;
  }

  *options(): Generator<Uint8Array, void, boolean> {
    for (const key of ['withheld', 'failingOps', 'keepNonCanonical', 'cpl', 'machine'] as const) {
      yield* this.attempt({ options: { ...this.parts.options, [key]: PLAIN_OPTIONS[key] } });
    }
    for (const op of this.parts.options.withheld) {
      const withheld = this.parts.options.withheld.filter((other) => other !== op);
      if (withheld.length > 0) yield* this.attempt({ options: { ...this.parts.options, withheld } });
    }
  }

  *writes(): Generator<Uint8Array, void, boolean> {
    for (let count = this.parts.writes.length; count > 0; count >>= 1) {
      for (let at = this.parts.writes.length - count; at >= 0; at -= count) {
        yield* this.attempt({ writes: this.parts.writes.toSpliced(at, count) });
      }
    }
  }

  private *dropStretches(count: number, step: number): Generator<Uint8Array, void, boolean> {
    for (
      let at = this.parts.stream.length - count;
      at >= 0;
      at = Math.min(at - step, this.parts.stream.length - count)
    ) {
      yield* this.attempt({ stream: without(this.parts.stream, at, count) });
    }
  }

  *stream(): Generator<Uint8Array, void, boolean> {
    for (let count = this.parts.stream.length >> 1; count > LONGEST_STRETCH; count >>= 1)
      yield* this.dropStretches(count, count);
    // Whole instructions come off the front, and those have any length.
    for (let count = Math.min(this.parts.stream.length - 1, 64); count > 0; count--) {
      if (count < this.parts.stream.length) yield* this.attempt({ stream: this.parts.stream.subarray(count) });
    }
    for (let count = LONGEST_STRETCH; count > 0; count--) {
      yield* this.dropStretches(count, this.parts.stream.length <= EXHAUSTIVE_BYTES ? 1 : count);
    }
  }

  *zeros(): Generator<Uint8Array, void, boolean> {
    for (let at = Math.min(this.parts.stream.length, 256) - 1; at >= 0; at--) {
      yield* this.attempt({ stream: this.parts.stream.with(at, 0) });
    }
  }
}

/** `lastInstruction` is tried first as the whole stream, which is most often all that is needed. */
export function* shrink(input: Uint8Array, lastInstruction: Uint8Array): Shrinking {
  const shrinker = new Shrinker(input);
  yield* shrinker.attempt({ stream: lastInstruction });
  do {
    shrinker.improved = false;
    yield* shrinker.writes();
    yield* shrinker.options();
    yield* shrinker.stream();
  } while (shrinker.improved);
  yield* shrinker.zeros();
  return shrinker.best.length <= input.length ? shrinker.best : input;
}
