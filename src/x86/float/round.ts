import { big, lowWord } from '../wide.js';
import { type Environment, FloatFlag, Rounding } from './environment.js';
import { bitLength, type Float, type Format, finite, INDEFINITE, Kind, magnitudeOf } from './format.js';

/** The one place where a result loses bits. */

/** For a value that loses bits. `last` ends in the last bit kept and the first one lost, and `sticky` stands for the rest. */
function goesUp(rounding: Rounding, negative: boolean, last: number, sticky: boolean): boolean {
  if (rounding === Rounding.TowardZero) return false;
  if (rounding !== Rounding.Nearest) return negative === (rounding === Rounding.Down);
  return (last & 1) !== 0 && (sticky || (last & 2) !== 0);
}

export interface Rounded {
  readonly units: bigint;
  readonly inexact: boolean;
  readonly up: boolean;
}

/** The magnitude of a finite value as a whole number of `2 ** unit`. */
export function roundTo({ negative, significand, exponent }: Float, unit: number, rounding: Rounding): Rounded {
  if (exponent >= unit) return { units: significand << big(exponent - unit), inexact: false, up: false };
  const shift = big(unit - exponent - 1);
  const halves = significand >> shift;
  const last = lowWord(halves);
  const sticky = halves << shift !== significand;
  const inexact = sticky || (last & 1) !== 0;
  const up = inexact && goesUp(rounding, negative, last, sticky);
  const kept = halves >> 1n;
  return { units: up ? kept + 1n : kept, inexact, up };
}

function report(env: Environment, { inexact, up }: Rounded): void {
  if (inexact) env.raise(FloatFlag.Inexact);
  env.roundedUp = up;
}

function overflowed(env: Environment, format: Format, negative: boolean, precision: number): bigint {
  env.raise(FloatFlag.Overflow | FloatFlag.Inexact);
  env.roundedUp = env.rounding === Rounding.Nearest || env.rounding === (negative ? Rounding.Down : Rounding.Up);
  if (env.roundedUp) return format.pack(negative, format.specialExponent, format.integerBit);
  const largest = ((1n << big(precision)) - 1n) << big(format.precision - precision);
  return format.pack(negative, format.specialExponent - 1, largest);
}

/** A masked underflow counts only if it loses bits. */
function denormalised(env: Environment, format: Format, value: Float, precision: number): bigint {
  if (env.flushToZero) {
    env.raise(FloatFlag.Underflow | FloatFlag.Inexact);
    return format.pack(value.negative, 0, 0n);
  }
  const rounded = roundTo(value, 2 - format.bias - precision, env.rounding);
  report(env, rounded);
  if (rounded.inexact) env.raise(FloatFlag.Underflow);
  const significand = rounded.units << big(format.precision - precision);
  return format.pack(value.negative, significand >= format.integerBit ? 1 : 0, significand);
}

/**
 * x86 tells overflow and tininess after rounding with an unbounded exponent. If that exception is unmasked, the result
 * comes with its exponent moved by three quarters of the range, and as infinity or zero if even that is too little.
 */
function encodeFinite(env: Environment, format: Format, value: Float, precision: number): bigint {
  const { negative } = value;
  const magnitude = magnitudeOf(value);
  const rounded = roundTo(value, magnitude - precision + 1, env.rounding);
  const carry = bitLength(rounded.units) - precision;
  let biased = magnitude + carry + format.bias;
  const wrap = 3 << (format.exponentBits - 2);
  if (biased >= format.specialExponent) {
    if (env.masked & FloatFlag.Overflow) return overflowed(env, format, negative, precision);
    env.raise(FloatFlag.Overflow);
    biased -= wrap;
  } else if (biased <= 0) {
    if (env.masked & FloatFlag.Underflow) return denormalised(env, format, value, precision);
    env.raise(FloatFlag.Underflow);
    biased += wrap;
  }
  report(env, rounded);
  if (biased <= 0) return format.pack(negative, 0, 0n);
  if (biased >= format.specialExponent) return format.pack(negative, format.specialExponent, format.integerBit);
  const unused = format.precision - precision - carry;
  return format.pack(negative, biased, unused === 0 ? rounded.units : rounded.units << big(unused));
}

/** Rounds a value into a format. A lower `precision` keeps the format's range, as the x87's precision control does. */
export function encode(env: Environment, format: Format, value: Float, precision = format.precision): bigint {
  switch (value.kind) {
    case Kind.Zero:
      return format.pack(value.negative, 0, 0n);
    case Kind.Finite:
      return encodeFinite(env, format, value, precision);
    case Kind.Infinity:
      return format.pack(value.negative, format.specialExponent, format.integerBit);
    case Kind.Unsupported:
      return encode(env, format, INDEFINITE);
    default:
      return format.pack(value.negative, format.specialExponent, value.significand >> big(64 - format.precision));
  }
}

/** The whole number that a value rounds to. Anything but a finite value stays as it is. */
export function roundToIntegral(env: Environment, value: Float, rounding = env.rounding): Float {
  if (value.kind !== Kind.Finite || value.exponent >= 0) return value;
  const rounded = roundTo(value, 0, rounding);
  report(env, rounded);
  return finite(value.negative, rounded.units, 0);
}

/** The value as an integer from `least` to `most`. If it is none of them, that is an invalid operation and no more. */
export function toInteger(
  env: Environment,
  value: Float,
  least: bigint,
  most: bigint,
  rounding = env.rounding,
): bigint | undefined {
  if (value.kind === Kind.Zero) return 0n;
  if (value.kind === Kind.Finite && magnitudeOf(value) < 64) {
    const rounded = roundTo(value, 0, rounding);
    const integer = value.negative ? -rounded.units : rounded.units;
    if (integer >= least && integer <= most) {
      report(env, rounded);
      return integer;
    }
  }
  env.raise(FloatFlag.Invalid);
  return undefined;
}
