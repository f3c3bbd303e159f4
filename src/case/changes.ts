import { loadRoutine } from '../engine/wasm.js';
import { copyInto } from '../platform/copy.js';
import { type State, Word } from '../x86/state.js';
import { copyWords } from './tape.js';

/** With zeros up to a size that the routine takes. */
const STATE_BYTES = (Word.Count * 4 + 255) & -256;

/** Copying both states and comparing them as vectors is several times quicker than a loop over their words. */
class Differ {
  private readonly routine = loadRoutine('diff', STATE_BYTES * 4);
  private readonly left = new Int32Array(this.routine.buffer, 0, Word.Count);
  private readonly right = new Int32Array(this.routine.buffer, STATE_BYTES, Word.Count);
  readonly pairs = new Int32Array(this.routine.buffer, STATE_BYTES * 2, Word.Count * 2);

  /** Returns how much of `pairs` it has filled. */
  diff(a: State, b: State): number {
    copyInto(this.left, a);
    copyInto(this.right, b);
    return this.routine.run(STATE_BYTES);
  }
}

/** Made on first use, so that an embedder of the core reads no file. */
let differ: Differ | undefined;

export function sameState(a: State, b: State): boolean {
  differ ??= new Differ();
  return differ.diff(a, b) === 0;
}

/** How one state differs from another: pairs of a word's index and its flipped bits, in the order of the words. */
export class Changes {
  pairs = new Int32Array(16);
  /** Of `pairs` in use. */
  length = 0;

  /** Words must come in rising order. */
  add(word: number, flipped: number): void {
    if (flipped === 0) return;
    if (this.length === this.pairs.length) {
      const { pairs } = this;
      this.pairs = new Int32Array(this.length * 2);
      this.pairs.set(pairs);
    }
    this.pairs[this.length++] = word;
    this.pairs[this.length++] = flipped;
  }

  between(a: State, b: State): this {
    differ ??= new Differ();
    return this.take(differ.pairs, 0, differ.diff(a, b));
  }

  /** Becomes the pairs in `length` words from `start` on. */
  take(words: Int32Array, start: number, length: number): this {
    if (length > this.pairs.length) this.pairs = new Int32Array(length * 2);
    this.length = copyWords(words, start, length, this.pairs, 0);
    return this;
  }

  applyTo(state: State): State {
    const { pairs, length } = this;
    for (let at = 0; at < length; at += 2) state[pairs[at]] ^= pairs[at + 1];
    return state;
  }
}
