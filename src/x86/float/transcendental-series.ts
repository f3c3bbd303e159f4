import { big } from '../wide.js';
import { bitLength, type Float, finite } from './format.js';

/**
 * Power series in fixed point, and the constants that come from them. A function that passes through zero is given
 * divided by its argument, so that a tiny argument keeps its precision.
 */

const FRACTION_BITS = 144;
const POINT = big(FRACTION_BITS);
export const ONE = 1n << POINT;

export function toFixed({ negative, significand, exponent }: Float): bigint {
  const size = significand << big(exponent + FRACTION_BITS);
  return negative ? -size : size;
}

export function fromFixed(value: bigint): Float {
  return finite(value < 0n, value < 0n ? -value : value, -FRACTION_BITS);
}

export function times(a: Float, b: Float): Float {
  return finite(a.negative !== b.negative, a.significand * b.significand, a.exponent + b.exponent);
}

export function over(a: Float, b: Float): Float {
  const shift = FRACTION_BITS + bitLength(b.significand);
  const quotient = (a.significand << big(shift)) / b.significand;
  return finite(a.negative !== b.negative, quotient, a.exponent - b.exponent - shift);
}

/** Never zero, so that a series knows on which side of 1 it ends. */
export function squareOf(value: Float): bigint {
  return toFixed(times(value, value)) | 1n;
}

/** `1 + x / divisor(1) + x² / (divisor(1) × divisor(2)) + …` */
function factorialSeries(x: bigint, divisor: (index: number) => number): bigint {
  let sum = 0n;
  for (let term = ONE, index = 1; term !== 0n; index++) {
    sum += term;
    term = ((term * x) >> POINT) / big(divisor(index));
  }
  return sum;
}

/** `sin(x) / x`, which is below 1 however small `x` is. */
export function sineRatio(square: bigint): bigint {
  return factorialSeries(-square, (index) => 2 * index * (2 * index + 1)) - 1n;
}

export function cosineSeries(square: bigint): bigint {
  return factorialSeries(-square, (index) => 2 * index * (2 * index - 1)) - 2n;
}

/** `(e ** x - 1) / x` */
export function exponentialRatio(x: bigint): bigint {
  return factorialSeries(x, (index) => index + 1);
}

/** `1 + s / 3 + s² / 5 + …` */
function oddSeries(s: bigint): bigint {
  let sum = 0n;
  for (let power = ONE, divisor = 1; power !== 0n; divisor += 2) {
    sum += power / big(divisor);
    power = (power * s) >> POINT;
  }
  return sum;
}

/** For an argument of at most a half. */
export function arctangentSeries(x: Float): Float {
  return times(x, fromFixed(oddSeries(-squareOf(x)) - 1n));
}

/** `ln(1 + x)`, which is `2 artanh(x / (2 + x))`, for `x` from -1/2 to 1. */
export function logarithmSeries(x: Float): Float {
  const ratio = over(x, fromFixed(2n * ONE + toFixed(x)));
  return times(ratio, fromFixed(2n * oddSeries(squareOf(ratio))));
}

export const UNITY = fromFixed(ONE);
/** Euler's `atan(1/2) + atan(1/3)`. */
export const QUARTER_PI =
  toFixed(arctangentSeries(fromFixed(ONE / 2n))) + toFixed(arctangentSeries(fromFixed(ONE / 3n)));
export const PI = fromFixed(4n * QUARTER_PI);
export const LN_2 = logarithmSeries(UNITY);
const LN_10 = fromFixed(3n * toFixed(LN_2) + toFixed(logarithmSeries(fromFixed(ONE / 4n))));
export const LOG2_E = over(UNITY, LN_2);
export const LOG2_10 = over(LN_10, LN_2);
export const LOG10_2 = over(LN_2, LN_10);
