import { copyInto } from '../platform/copy.js';

/** The longest input that mutation makes. */
export const DRAFT_CAPACITY = 4096;

/** An input that is being mutated in place. An edit that would not fit is left out. */
export class Draft {
  length = 0;
  /** The same memory, for quick copies. */
  readonly words: Int32Array;

  constructor(readonly bytes: Uint8Array = new Uint8Array(DRAFT_CAPACITY)) {
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  }

  get room(): number {
    return this.bytes.length - this.length;
  }

  set(input: Uint8Array): void {
    this.length = Math.min(input.length, this.bytes.length);
    copyInto(this.bytes, this.length < input.length ? input.subarray(0, this.length) : input);
  }

  /** Opens a gap of `count` bytes at `at`, and says whether there was room. */
  open(at: number, count: number): boolean {
    if (count > this.room) return false;
    const { bytes } = this;
    for (let from = this.length - 1; from >= at; from--) bytes[from + count] = bytes[from];
    this.length += count;
    return true;
  }

  remove(at: number, count: number): void {
    const { bytes } = this;
    this.length -= count;
    for (let to = at; to < this.length; to++) bytes[to] = bytes[to + count];
  }

  /** Inserts `source[start..end]`. */
  insert(at: number, source: Uint8Array, start: number, end: number): void {
    if (!this.open(at, end - start)) return;
    for (let from = start; from < end; from++) this.bytes[at + from - start] = source[from];
  }

  copy(): Uint8Array {
    return this.bytes.slice(0, this.length);
  }
}
