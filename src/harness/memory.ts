import type { RamRun } from '../case/case.js';
import { FlatRam } from '../case/flat.js';
import { highWord, lowWord } from '../x86/wide.js';

export const LINE_SIZE = 32;

/** No line starts here. */
const NO_LINE = 1;

/** The words that describe a line. The masks have one bit a byte. */
enum Field {
  Lo,
  Hi,
  /** The bytes whose first value was given, and not written by the guest. */
  Given,
  Written,
  /** Its place in the hash table. */
  Slot,
  Count,
}

/** Sparse memory that remembers where each byte came from. Clearing it costs nothing. */
export class Memory {
  /** The current values, `LINE_SIZE` for each line. */
  bytes = new Uint8Array(64 * LINE_SIZE);
  private given = new Uint8Array(64 * LINE_SIZE);
  private lines = new Int32Array(64 * Field.Count);
  /** Line numbers, by hash. A slot is taken only if its line is in use and names it, so none has to be emptied. */
  private table = new Int32Array(256);
  private count = 0;
  /** The line that was located last. Code comes a byte at a time, so most lookups end here. */
  private lastLo = NO_LINE;
  private lastHi = 0;
  private lastIndex = 0;
  private readonly flat = new FlatRam();

  clear(): void {
    this.count = 0;
    this.lastLo = NO_LINE;
  }

  private firstSlot(lo: number, hi: number): number {
    return (Math.imul(lo ^ Math.imul(hi, 0x2c1b3c6d), 0x9e3779b1) >>> Math.clz32(this.table.length - 1)) | 0;
  }

  /** The number of the line that starts at this address. A new one is given the next number, with nothing known of it. */
  private lineAt(lo: number, hi: number): number {
    const { table, lines, count } = this;
    let slot = this.firstSlot(lo, hi);
    for (; table[slot] < count; slot = (slot + 1) & (table.length - 1)) {
      const at = table[slot] * Field.Count;
      if (lines[at + Field.Slot] !== slot) break;
      if (lines[at + Field.Lo] === lo && lines[at + Field.Hi] === hi) return table[slot];
    }
    const at = count * Field.Count;
    lines[at + Field.Lo] = lo;
    lines[at + Field.Hi] = hi;
    lines[at + Field.Given] = lines[at + Field.Written] = 0;
    lines[at + Field.Slot] = slot;
    table[slot] = count;
    this.count = count + 1;
    return count;
  }

  private grow(): void {
    const { bytes, given, lines, count } = this;
    this.bytes = new Uint8Array(bytes.length * 2);
    this.given = new Uint8Array(given.length * 2);
    this.lines = new Int32Array(lines.length * 2);
    this.table = new Int32Array(this.table.length * 2);
    this.bytes.set(bytes);
    this.given.set(given);
    this.count = 0;
    for (let at = 0; at < count * Field.Count; at += Field.Count) {
      this.lineAt(lines[at + Field.Lo], lines[at + Field.Hi]);
      this.lines[at + Field.Given] = lines[at + Field.Given];
      this.lines[at + Field.Written] = lines[at + Field.Written];
    }
  }

  private findLine(start: number, hi: number): void {
    if (this.count * LINE_SIZE === this.bytes.length) this.grow();
    this.lastLo = start;
    this.lastHi = hi;
    this.lastIndex = this.lineAt(start, hi) * LINE_SIZE;
  }

  /** The index in `bytes` of an address. The rest of its line follows it. */
  locate(lo: number, hi: number): number {
    if ((lo & -LINE_SIZE) !== this.lastLo || hi !== this.lastHi) this.findLine(lo & -LINE_SIZE, hi);
    return this.lastIndex + (lo & (LINE_SIZE - 1));
  }

  private has(field: Field, index: number): boolean {
    return ((this.lines[(index >> 5) * Field.Count + field] >> index) & 1) !== 0;
  }

  private mark(field: Field, index: number): void {
    this.lines[(index >> 5) * Field.Count + field] |= 1 << index;
  }

  isKnown(index: number): boolean {
    const at = (index >> 5) * Field.Count;
    return (((this.lines[at + Field.Given] | this.lines[at + Field.Written]) >> index) & 1) !== 0;
  }

  /** Gives a byte its initial value. */
  give(index: number, value: number): void {
    this.mark(Field.Given, index);
    this.bytes[index] = this.given[index] = value;
  }

  /** Gives `count` bytes of one line their initial values from `source` and copies them to `data`, if none is known yet. */
  giveFresh(index: number, count: number, source: Uint8Array, from: number, data: Uint8Array, to: number): boolean {
    const { lines, bytes, given } = this;
    const at = (index >> 5) * Field.Count;
    const mask = (-1 >>> (LINE_SIZE - count)) << index;
    if (((lines[at + Field.Given] | lines[at + Field.Written]) & mask) !== 0) return false;
    lines[at + Field.Given] |= mask;
    for (let byte = 0; byte < count; byte++)
      data[to + byte] = bytes[index + byte] = given[index + byte] = source[from + byte];
    return true;
  }

  /** Gives a byte its initial value if it lies in the line that was located last and is not known, and says whether it did. */
  giveNext(lo: number, hi: number, value: number): boolean {
    if ((lo & -LINE_SIZE) !== this.lastLo || hi !== this.lastHi) return false;
    const index = this.lastIndex | (lo & (LINE_SIZE - 1));
    if (this.isKnown(index)) return false;
    this.give(index, value);
    return true;
  }

  /** Writes `count` bytes of one line from `data`. */
  write(index: number, count: number, data: Uint8Array, from: number): void {
    const { bytes } = this;
    this.lines[(index >> 5) * Field.Count + Field.Written] |= (-1 >>> (LINE_SIZE - count)) << index;
    for (let byte = 0; byte < count; byte++) bytes[index + byte] = data[from + byte];
  }

  giveRun({ address, bytes }: RamRun): void {
    let lo = lowWord(address);
    let hi = highWord(address);
    for (let at = 0, index = 0; at < bytes.length; at++, index++) {
      if (at === 0 || (lo & (LINE_SIZE - 1)) === 0) index = this.locate(lo, hi);
      this.give(index, bytes[at]);
      lo = (lo + 1) | 0;
      if (lo === 0) hi = (hi + 1) | 0;
    }
  }

  /** Adds the bytes of a line that `mask` picks. */
  private flattenLine(line: number, mask: number, values: Uint8Array, into: FlatRam): void {
    const lo = this.lines[line * Field.Count + Field.Lo];
    const hi = this.lines[line * Field.Count + Field.Hi];
    for (let left = mask; left !== 0; ) {
      const lowest = left & -left;
      const beyond = (left + lowest) | 0;
      const start = 31 - Math.clz32(lowest);
      const length = 32 - Math.clz32(left & ~beyond) - start;
      const at = into.extend(lo + start, hi, length);
      const { bytes } = into;
      for (let byte = 0; byte < length; byte++) bytes[at + byte] = values[line * LINE_SIZE + start + byte];
      left &= beyond;
    }
  }

  /** Memory as it was before the guest ran. */
  flattenInitial(into: FlatRam): FlatRam {
    into.clear();
    for (let line = 0; line < this.count; line++)
      this.flattenLine(line, this.lines[line * Field.Count + Field.Given], this.given, into);
    return into;
  }

  /** What the guest changed. A byte that was never given counts as having been zero. */
  flattenChanges(into: FlatRam): FlatRam {
    into.clear();
    for (let line = 0; line < this.count; line++) {
      let changed = 0;
      for (let left = this.lines[line * Field.Count + Field.Written]; left !== 0; left &= left - 1) {
        const index = line * LINE_SIZE + 31 - Math.clz32(left & -left);
        if (this.bytes[index] !== (this.has(Field.Given, index) ? this.given[index] : 0)) changed |= left & -left;
      }
      this.flattenLine(line, changed, this.bytes, into);
    }
    return into;
  }

  initialRuns(): RamRun[] {
    return this.flattenInitial(this.flat).runs();
  }

  changedRuns(): RamRun[] {
    return this.flattenChanges(this.flat).runs();
  }
}
