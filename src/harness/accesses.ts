import { Op } from '../x86/ops.js';
import type { U64 } from '../x86/u64.js';
import { joinHalves } from '../x86/wide.js';
import type { MemoryAccess } from './reference.js';

enum Field {
  Lo,
  Hi,
  Size,
  Op,
  Step,
  Count,
}

/** The data accesses of a run, in order, a faulting one included. */
export class AccessLog {
  count = 0;
  /** The index of the instruction that is running. */
  step = 0;
  private words = new Int32Array(64 * Field.Count);

  add(op: Op, address: U64, size: number): void {
    const at = this.count++ * Field.Count;
    if (at === this.words.length) {
      const { words } = this;
      this.words = new Int32Array(at * 2);
      this.words.set(words);
    }
    const { words } = this;
    words[at + Field.Lo] = address.lo;
    words[at + Field.Hi] = address.hi;
    words[at + Field.Size] = size;
    words[at + Field.Op] = op;
    words[at + Field.Step] = this.step;
  }

  /** Whether the running instruction has written to any of these bytes. */
  hasWritten({ lo, hi }: U64, size: number): boolean {
    const { words } = this;
    for (let at = (this.count - 1) * Field.Count; at >= 0 && words[at + Field.Step] === this.step; at -= Field.Count) {
      const ahead = (words[at + Field.Hi] - hi) * 2 ** 32 + (words[at + Field.Lo] >>> 0) - (lo >>> 0);
      if (words[at + Field.Op] === Op.Write && ahead < size && -ahead < words[at + Field.Size]) return true;
    }
    return false;
  }

  /** The first instruction that reached an address which fails the test, or -1. */
  firstStepBeyond(isWithin: (lo: number, hi: number) => boolean): number {
    const { words } = this;
    for (let at = 0; at < this.count * Field.Count; at += Field.Count)
      if (!isWithin(words[at + Field.Lo], words[at + Field.Hi])) return words[at + Field.Step];
    return -1;
  }

  access(index: number): MemoryAccess {
    const [lo, hi, size, op, step] = this.words.subarray(index * Field.Count, (index + 1) * Field.Count);
    const write = op === Op.Write || op === Op.Cmpxchg;
    return { start: joinHalves(lo, hi), length: BigInt(size), write, flush: op === Op.FlushLine, step };
  }

  all(): MemoryAccess[] {
    return Array.from({ length: this.count }, (_, index) => this.access(index));
  }
}
