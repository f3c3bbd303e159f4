import type { Random } from '../engine/random.js';
import { PAGE_SIZE } from '../x86/architecture.js';
import type { U64 } from '../x86/u64.js';

/** Values and addresses at which emulators go wrong. */

const COUNTS = [0, 1, 2, 3, 7, 8, 9, 15, 16, 17, 18, 31, 32, 33, 63, 64, 65, 0x99, 0x9a];

/** A value at an edge of carry, sign or count for `size` bytes, or a random one. Bytes above `size` are arbitrary. */
export function edgeValue(random: Random, size: number, out: U64): U64 {
  const bits = Math.min(size, 8) * 8;
  const roll = random.word();
  const near = ((roll >>> 8) & 1) + ((roll >>> 9) & 1) - 1;
  switch (roll & 15) {
    case 0:
    case 1:
      return out.set(0, 0).offset(near);
    case 2:
    case 3:
      return out
        .set(1, 0)
        .shiftLeft(bits - 1)
        .offset(near);
    case 4:
      return out
        .set(1, 0)
        .shiftLeft((8 << ((roll >>> 10) % 3)) - ((roll >>> 20) & 1))
        .offset(near);
    case 5:
      return out
        .set(1, 0)
        .shiftLeft((roll >>> 10) & (bits - 1))
        .offset(near);
    case 6:
    case 7:
      return out.set(COUNTS[(roll >>> 10) % COUNTS.length], 0);
    case 8:
      return out.set(0, 0).offset(roll >> 24);
    case 9:
      return out.set(random.word(), 0);
    default:
      return out.set(random.word(), random.word());
  }
}

export function putValue(bytes: Uint8Array, at: number, size: number, value: U64): void {
  if (size === 8) value.toBytes(bytes, at);
  else for (let byte = 0; byte < size; byte++) bytes[at + byte] = (byte < 4 ? value.lo : value.hi) >> (byte * 8);
}

/** Fills `size` bytes with lanes of edge values. Repeated lanes make comparisons match. */
export function putLanes(random: Random, bytes: Uint8Array, at: number, size: number, scratch: U64): void {
  if (size > 16 || random.oneIn(3)) {
    random.fill(bytes, at, at + size);
    return;
  }
  const lane = random.oneIn(2) ? 8 : 1 << random.below(3);
  for (let done = 0; done < size; done += lane) {
    if (done === 0 || !random.oneIn(4)) edgeValue(random, Math.min(lane, size), scratch);
    putValue(bytes, at + done, Math.min(lane, size - done), scratch);
  }
}

/** Where aimed inputs keep code and data. Every target can map these. The data has an absent page on either side. */
export const AREAS = {
  wide: { code: 0x20000800, data: 0x10000000 },
  narrow: { code: 0x2800, data: 0x4000 },
} as const;
export type Area = (typeof AREAS)[keyof typeof AREAS];

/** The area for addresses of this width. A process cannot map the narrow one, so it serves only where it must. */
export function areaFor(addressBits: number): Area {
  return addressBits === 16 ? AREAS.narrow : AREAS.wide;
}

export const DATA_SIZE = 2 * PAGE_SIZE;

/** High words at the edges of the canonical halves, and of 4 GiB. */
const WILD_HIGH_WORDS = [0, 0, 1, 0x7fff, 0x8000, -0x8000, -0x8001, -1, -0x80000000];

/** An address in the data area: mostly aligned, sometimes at its edges, and now and then far away. */
export function aimedAddress(random: Random, area: Area, out: U64): U64 {
  const roll = random.below(32);
  const inside = area.data + 0x400 + random.below(DATA_SIZE - 0x800);
  if (roll < 20) return out.set(inside & ~15, 0);
  if (roll < 25) return out.set(inside, 0);
  if (roll < 28) return out.set(area.data + DATA_SIZE - random.below(random.oneIn(2) ? 5 : 18), 0);
  if (roll < 30) return out.set(area.data + random.below(2) * PAGE_SIZE + random.below(24) - 8, 0);
  if (roll < 31) return out.set(inside & ~15, random.pick(WILD_HIGH_WORDS));
  return wildAddress(random, out);
}

/** An address just before or after a point where addresses wrap or stop being canonical. */
export function wildAddress(random: Random, out: U64): U64 {
  return out.set(random.oneIn(3) ? 0x10000 : 0, random.pick(WILD_HIGH_WORDS)).offset(20 - random.below(40));
}

/** Whether an address is close enough to an edge of the data area for an absent page to matter. */
export function nearEdge(address: U64, area: Area): boolean {
  const offset = address.lo - area.data;
  return address.hi === 0 && (Math.abs(offset) < 32 || Math.abs(offset - DATA_SIZE) < 32);
}

/** A selector at privilege level `level`, but now and then null, in the LDT or at another level. */
export function plausibleSelector(random: Random, level: number): number {
  const roll = random.below(32);
  const index = (16 + random.below(240)) << 3;
  if (roll < 3) return roll === 0 ? random.below(4) : level;
  if (roll < 6) return index | random.below(4);
  return roll === 6 ? index | 4 | level : index | level;
}

/** How far apart two operands of `size` bytes start if they are to overlap or touch: a few elements, or a few bytes. */
export function nearDistance(random: Random, size: number): number {
  const roll = random.below(4);
  if (roll === 0) return random.below(2 * size + 1) - size;
  return roll === 1 ? random.below(19) - 9 : (random.below(9) - 4) * size;
}

/** Powers of two. The time of a run grows with its count, so the larger are rarer. */
const COUNT_POWERS = [32, 32, 32, 64, 64, 64, 64, 64, 64, 128, 128, 128, 256, 256, 512, 1024];
const LONGEST_COUNT = 1024;

/** A count for `rep` at which an emulator may take a fast path, or split the work. No input may repeat for longer. */
export function longCount(random: Random): number {
  const power = random.pick(COUNT_POWERS);
  return Math.min(power + (random.oneIn(3) ? random.below(power) - (power >> 2) : random.below(3) - 1), LONGEST_COUNT);
}

/** Where a store into the code lands, from the end of the instruction: in itself, on the next, or a little further. */
export function codeOffset(random: Random, length: number, hasNext: boolean): number {
  if (!hasNext || random.oneIn(6)) return -1 - random.below(length);
  return random.oneIn(3) ? random.below(12) : 0;
}

/** `nop`, `xchg`, `cbw`, `cwd`, `cmc`, `clc` and `stc`: one byte each in every mode, and with no memory operand. */
const ONE_BYTE_CODE = [0x90, 0x91, 0x92, 0x93, 0x98, 0x99, 0xf5, 0xf8, 0xf9];

/** Eight bytes that run as code from any of them. */
export function harmlessCode(random: Random, out: U64): U64 {
  for (let byte = 0; byte < 8; byte++) out.shiftLeft(8).lo |= random.pick(ONE_BYTE_CODE);
  return out;
}
