import type { Environment } from '../float/environment.js';
import { decode, type Float, type Format } from '../float/format.js';
import type { Lanes } from '../lanes.js';
import { joinHalves, lowWord } from '../wide.js';

/** The lanes of a vector, as the bits that the soft-float module works on. A `width` is in bits. */

export function getLane(value: Lanes, width: number, lane: number): bigint {
  if (width === 64) return value.u64[lane];
  return joinHalves(width === 32 ? value.i32[lane] : value.u16[lane], 0);
}

export function setLane(value: Lanes, width: number, lane: number, bits: bigint): void {
  if (width === 64) value.u64[lane] = bits;
  else if (width === 32) value.u32[lane] = lowWord(bits);
  else value.u16[lane] = lowWord(bits);
}

/** A source's value, after DAZ. */
export function operand(env: Environment, format: Format, bits: bigint): Float {
  return decode(format, bits, env.denormalsAreZero);
}
