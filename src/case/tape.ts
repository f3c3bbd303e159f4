/** Words that are put down one after another, and taken again in that order from any place. */
export class Tape {
  length = 0;
  /** Where the next word is taken. */
  private at = 0;
  private words = new Int32Array(1 << 10);
  private bytes = new Uint8Array(this.words.buffer);

  /** Makes room for `count` more words, and returns where they start. */
  private open(count: number): number {
    const { length, words } = this;
    this.length += count;
    if (this.length > words.length) {
      this.words = new Int32Array(this.length * 2);
      this.words.set(words);
      this.bytes = new Uint8Array(this.words.buffer);
    }
    return length;
  }

  from(at: number): this {
    this.at = at;
    return this;
  }

  put(word: number): void {
    const at = this.open(1);
    this.words[at] = word;
  }

  take(): number {
    return this.words[this.at++];
  }

  putWords(from: Int32Array, count: number): void {
    const at = this.open(count);
    const { words } = this;
    for (let index = 0; index < count; index++) words[at + index] = from[index];
  }

  takeWords(into: Int32Array, count: number): void {
    const { words, at } = this;
    for (let index = 0; index < count; index++) into[index] = words[at + index];
    this.at += count;
  }

  putBytes(from: Uint8Array, count: number): void {
    const at = this.open((count + 3) >> 2) * 4;
    const { bytes } = this;
    for (let index = 0; index < count; index++) bytes[at + index] = from[index];
  }

  takeBytes(into: Uint8Array, count: number): void {
    const { bytes } = this;
    const at = this.at * 4;
    for (let index = 0; index < count; index++) into[index] = bytes[at + index];
    this.at += (count + 3) >> 2;
  }
}
