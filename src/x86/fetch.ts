import { MAX_INSTRUCTION_LENGTH, Seg } from './architecture.js';
import { Check } from './check.js';
import type { Cpu } from './cpu.js';
import type { ByteSource } from './decode/decoder.js';
import { Op } from './ops.js';
import { limitOf, SegmentWord, segmentWord } from './state.js';
import { U64 } from './u64.js';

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
    let room = MAX_INSTRUCTION_LENGTH;
    if (!cpu.is64) {
      room = limitOf(cpu.state, Seg.Cs) - (address.lo >>> 0) + 1;
      address.set(address.lo + cpu.state[segmentWord(Seg.Cs) + SegmentWord.Base], 0);
    } else if (!address.isCanonical()) room = 0;
    else if (address.hi === TOP_OF_LOWER_HALF) room = 2 ** 32 - (address.lo >>> 0);
    this.room = Math.max(0, Math.min(room, MAX_INSTRUCTION_LENGTH)) | 0;
  }

  fetch(bytes: Uint8Array, at: number, count: number): boolean {
    const { cpu, address } = this;
    if (at + count > this.room) {
      cpu.protectionFault(0, Check.Fetch);
      return false;
    }
    // Outside 64-bit mode linear addresses wrap at 4 GiB.
    if (!cpu.is64 && address.lo < 0 && address.lo + count > 0) {
      return this.fetch(bytes, at, 1) && this.fetch(bytes, at + 1, count - 1);
    }
    cpu.answer(Op.Fetch, cpu.ops.fetch?.(address, count, bytes, at));
    address.offset(count);
    if (!cpu.is64) address.hi = 0;
    return !cpu.failed;
  }
}
