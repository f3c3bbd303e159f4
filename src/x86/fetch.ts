import { MAX_INSTRUCTION_LENGTH, Seg } from './architecture.js';
import { Check } from './check.js';
import type { Cpu } from './cpu.js';
import type { ByteSource } from './decode/decoder.js';
import { Op } from './ops.js';
import { SegmentWord, segmentWord } from './state.js';
import { U64 } from './u64.js';

const CS = segmentWord(Seg.Cs);
/** The high word of the last canonical addresses before the hole. */
const TOP_OF_LOWER_HALF = 0x7fff;

/** Feeds the decoder from `cs:rip`, within the segment's limit or the canonical range. */
export class Fetcher implements ByteSource {
  private readonly address = new U64();
  /** How many bytes from `rip` on may be fetched. */
  private room = 0;

  constructor(private readonly cpu: Cpu) {}

  begin(): void {
    const { cpu, address } = this;
    address.copy(cpu.startRip);
    this.room = MAX_INSTRUCTION_LENGTH;
    if (!cpu.is64) {
      this.limitRoom(cpu.state[CS + SegmentWord.Limit]);
      address.set(address.lo + cpu.state[CS + SegmentWord.Base], 0);
    } else if (!address.isCanonical()) this.room = 0;
    else if (address.hi === TOP_OF_LOWER_HALF) this.limitRoom(-1);
  }

  /** `last` is the low word of the last offset that may be fetched. */
  private limitRoom(last: number): void {
    const { lo } = this.address;
    const ahead = (last - lo) | 0;
    if (lo >>> 0 > last >>> 0) this.room = 0;
    else if (ahead >>> 0 < MAX_INSTRUCTION_LENGTH) this.room = ahead + 1;
  }

  fetch(bytes: Uint8Array, at: number, count: number): boolean {
    const { cpu, address } = this;
    if (at + count > this.room) {
      cpu.protectionFault(0, Check.Fetch);
      return false;
    }
    // Outside 64-bit mode linear addresses wrap at 4 GiB.
    if (count > 1 && !cpu.is64 && address.lo < 0 && address.lo + count > 0) return this.fetchBytewise(bytes, at, count);
    cpu.answer(Op.Fetch, cpu.ops.fetch?.(address, count, bytes, at));
    const next = (address.lo + count) | 0;
    if (address.lo < 0 && next >= 0 && cpu.is64) address.hi = (address.hi + 1) | 0;
    address.lo = next;
    return !cpu.failed;
  }

  private fetchBytewise(bytes: Uint8Array, at: number, count: number): boolean {
    for (let byte = 0; byte < count; byte++) if (!this.fetch(bytes, at + byte, 1)) return false;
    return true;
  }
}
