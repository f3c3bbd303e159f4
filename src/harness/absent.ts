import type { AddressRange } from '../case/case.js';
import type { FlatRanges } from '../case/flat.js';
import { PAGE_SIZE } from '../x86/architecture.js';
import { U64 } from '../x86/u64.js';
import { readWide, writeWide } from '../x86/wide.js';

/** Ranges of addresses that fault when touched. */
export class AbsentRanges {
  count = 0;
  /** Four words a range: its start, and its length less one. */
  private words = new Int32Array(32);
  private readonly distance = new U64();

  /** Takes `count` page addresses, as pairs of halves. */
  setPages(pages: Int32Array, count: number): void {
    this.count = count;
    for (let index = 0; index < count; index++) {
      this.words[index * 4] = pages[index * 2];
      this.words[index * 4 + 1] = pages[index * 2 + 1];
      this.words[index * 4 + 2] = PAGE_SIZE - 1;
      this.words[index * 4 + 3] = 0;
    }
  }

  setRanges(ranges: readonly AddressRange[]): void {
    if (ranges.length * 4 > this.words.length) this.words = new Int32Array(ranges.length * 4);
    this.count = 0;
    for (const { start, length } of ranges) {
      if (length === 0n) continue;
      writeWide(this.words, this.count * 4, start);
      writeWide(this.words, this.count++ * 4 + 2, length - 1n);
    }
  }

  ranges(): AddressRange[] {
    const ranges: AddressRange[] = [];
    for (let at = 0; at < this.count * 4; at += 4) {
      ranges.push({ start: readWide(this.words, at), length: readWide(this.words, at + 2) + 1n });
    }
    return ranges;
  }

  flatten(into: FlatRanges): void {
    const { words, distance } = this;
    into.clear();
    for (let from = 0; from < this.count * 4; from += 4) {
      const at = into.open();
      const length = distance.set(words[from + 2], words[from + 3]).add(1, 0);
      into.words[at] = words[from];
      into.words[at + 1] = words[from + 1];
      into.words[at + 2] = length.lo;
      into.words[at + 3] = length.hi;
    }
  }

  touches(address: U64, size: number): boolean {
    const { words, distance } = this;
    for (let at = 0; at < this.count * 4; at += 4) {
      const { lo, hi } = distance
        .set(~words[at], ~words[at + 1])
        .add(1, 0)
        .add(address.lo, address.hi);
      const startsInside = hi === words[at + 3] ? lo >>> 0 <= words[at + 2] >>> 0 : hi >>> 0 < words[at + 3] >>> 0;
      const reachesIn = hi === -1 && lo < 0 && lo + size > 0;
      if (startsInside || reachesIn) return true;
    }
    return false;
  }
}
