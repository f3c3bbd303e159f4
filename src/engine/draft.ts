import { copyInto } from '../platform/copy.js';

/** The longest input that mutation makes. */
export const DRAFT_CAPACITY = 4096;

/** An input that is being mutated in place. An edit that would not fit is left out. */
export class Draft {
  length = 0;
  /** The same memory, for quick copies. */
  readonly words: Int32Array;
  private readonly view: DataView;

  constructor(readonly bytes: Uint8Array = new Uint8Array(DRAFT_CAPACITY)) {
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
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
    const { bytes, view } = this;
    let end = this.length;
    for (; end - 4 >= at; end -= 4) view.setInt32(end - 4 + count, view.getInt32(end - 4, true), true);
    for (; end > at; end--) bytes[end - 1 + count] = bytes[end - 1];
    this.length += count;
    return true;
  }

  remove(at: number, count: number): void {
    const { bytes, view } = this;
    const length = this.length - count;
    let to = at;
    for (; to + 4 <= length; to += 4) view.setInt32(to, view.getInt32(to + count, true), true);
    for (; to < length; to++) bytes[to] = bytes[to + count];
    this.length = length;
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
