import { big } from '../wide.js';
import { divide, squareRoot } from './arithmetic.js';
import { Environment, Rounding } from './environment.js';
import { decode, type Float, finite, Kind, SINGLE } from './format.js';
import { encode } from './round.js';

/**
 * The estimates of `rcp` and `rsqrt`, which the manual only bounds. Like a table in hardware, they look at the leading
 * bits of the operand and give the value at the middle of that interval. MXCSR has no say, and nothing is raised.
 */

const ONE = finite(false, 1n, 0);
const ESTIMATE_PRECISION = 13;
const FRACTION_BITS = 23;

const fixed = new Environment();
fixed.rounding = Rounding.Nearest;
fixed.flushToZero = true;

/** A denormal counts as zero. */
function middleOf(bits: bigint, leadingBits: number): Float {
  const value = decode(SINGLE, bits, true);
  if (value.kind !== Kind.Finite) return value;
  const dropped = FRACTION_BITS - leadingBits - 1;
  return finite(value.negative, (value.significand >> big(dropped)) | 1n, value.exponent + dropped);
}

function inverseOf(value: Float): bigint {
  return encode(fixed, SINGLE, divide(fixed, ONE, value), ESTIMATE_PRECISION);
}

export function estimateReciprocal(bits: bigint): bigint {
  return inverseOf(middleOf(bits, 11));
}

export function estimateReciprocalRoot(bits: bigint): bigint {
  return inverseOf(squareRoot(fixed, middleOf(bits, 10)));
}
