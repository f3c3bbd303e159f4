import { Flag } from './architecture.js';
import type { U64 } from './u64.js';

/** Bit `n` is set when the four-bit number `n` has an even count of ones. */
const EVEN_NIBBLES = 0x9669;

/** ZF, SF and PF for a result that is truncated to `size`. */
export function resultFlags(result: U64, size: number): number {
  const parity = (EVEN_NIBBLES >> ((result.lo ^ (result.lo >> 4)) & 15)) & 1;
  return (parity * Flag.Parity) | (Number(result.isZero()) * Flag.Zero) | (result.sign(size) * Flag.Sign);
}

/** CF and OF from two bits. */
export function carryAndOverflow(carry: number, overflow: number): number {
  return (carry * Flag.Carry) | (overflow * Flag.Overflow);
}

/** `a += b + carry`. Returns the six status flags. */
export function add(a: U64, b: U64, carry: number, size: number): number {
  const adjust = a.lo ^ b.lo;
  const signA = a.sign(size);
  const signB = b.sign(size);
  a.add(b.lo, b.hi).add(carry, 0).truncate(size);
  const sign = a.sign(size);
  const carryOut = (signA & signB) | ((signA | signB) & ~sign);
  const overflow = (signA ^ sign) & (signB ^ sign);
  return resultFlags(a, size) | carryAndOverflow(carryOut, overflow) | ((adjust ^ a.lo) & Flag.Adjust);
}

/** `a -= b + borrow`. Returns the six status flags. */
export function subtract(a: U64, b: U64, borrow: number, size: number): number {
  const adjust = a.lo ^ b.lo;
  const signA = a.sign(size);
  const signB = b.sign(size);
  a.add(~b.lo, ~b.hi)
    .add(1 - borrow, 0)
    .truncate(size);
  const sign = a.sign(size);
  const borrowOut = (~signA & signB) | ((~signA | signB) & sign);
  const overflow = (signA ^ signB) & (signA ^ sign);
  return resultFlags(a, size) | carryAndOverflow(borrowOut, overflow) | ((adjust ^ a.lo) & Flag.Adjust);
}

/** The suffixes of `jcc`, `setcc` and `cmovcc`, by the opcode's low four bits. */
export const CONDITIONS = ['o', 'no', 'b', 'ae', 'e', 'ne', 'be', 'a', 's', 'ns', 'p', 'np', 'l', 'ge', 'le', 'g'];

/** The flags that each pair of conditions reads. */
export const CONDITION_FLAGS: readonly number[] = [
  Flag.Overflow,
  Flag.Carry,
  Flag.Zero,
  Flag.Carry | Flag.Zero,
  Flag.Sign,
  Flag.Parity,
  Flag.Sign | Flag.Overflow,
  Flag.Sign | Flag.Overflow | Flag.Zero,
];

export function conditionHolds(opcode: number, flags: number): boolean {
  const pair = (opcode >> 1) & 7;
  const read = flags & CONDITION_FLAGS[pair];
  const less = ((read & Flag.Sign) !== 0) !== ((read & Flag.Overflow) !== 0);
  const holds = pair < 6 ? read !== 0 : less || (read & Flag.Zero) !== 0;
  return holds !== ((opcode & 1) === 1);
}
