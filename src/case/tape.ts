/** Words that are put down one after another. */
export class Tape {
  length = 0;
  words = new Int32Array(1 << 10);
  /** The same memory. */
  bytes = new Uint8Array(this.words.buffer);

  /** Makes room for `count` more words, and returns where they start. Read `words` and `bytes` only after the call. */
  open(count: number): number {
    const { length } = this;
    this.length = length + count;
    if (this.length > this.words.length) this.grow();
    return length;
  }

  private grow(): void {
    const { words } = this;
    this.words = new Int32Array(this.length * 2);
    this.words.set(words);
    this.bytes = new Uint8Array(this.words.buffer);
  }
}

/** For a few words, which `set` would take longer to start on. Returns where they end in `to`. */
export function copyWords(from: Int32Array, start: number, count: number, to: Int32Array, at: number): number {
  for (let index = 0; index < count; index++) to[at + index] = from[start + index];
  return at + count;
}
