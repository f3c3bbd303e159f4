import { big } from '../wide.js';
import { type Environment, FloatFlag, Rounding } from './environment.js';
import {
  bitLength,
  type Float,
  finite,
  INDEFINITE,
  infinity,
  isNotANumber,
  Kind,
  magnitudeOf,
  quieted,
  withSign,
  zero,
} from './format.js';

/**
 * The operations of IEEE 754, before rounding. A result is exact, or has more bits than any format and a last bit that
 * stands for the rest. Exceptions rank as on x86: a NaN, an invalid operation or a division by zero hides a denormal.
 */

/** The widest precision, with room to round. */
const WORKING_BITS = 68;

export function invalid(env: Environment): Float {
  env.raise(FloatFlag.Invalid);
  return INDEFINITE;
}

export function noteDenormal(env: Environment, a: Float, b = a, c = a): void {
  if (a.denormal || b.denormal || c.denormal) env.raise(FloatFlag.Denormal);
}

function chosenNan(env: Environment, a: Float, b: Float): Float {
  if (!isNotANumber(a)) return b;
  if (!isNotANumber(b) || !env.largerNanWins) return a;
  if (a.significand === b.significand) return a.negative ? b : a;
  return a.significand > b.significand ? a : b;
}

/** The result if any operand is not a number. */
export function nanResult(env: Environment, a: Float, b = a, c = a): Float | undefined {
  const worst = Math.max(a.kind, b.kind, c.kind);
  if (worst < Kind.QuietNan) return undefined;
  if (worst === Kind.Unsupported) return invalid(env);
  if (worst === Kind.SignallingNan) env.raise(FloatFlag.Invalid);
  return quieted(chosenNan(env, chosenNan(env, a, b), c));
}

function cancelled(env: Environment): Float {
  return zero(env.rounding === Rounding.Down);
}

function signedAt({ negative, significand, exponent }: Float, unit: number): bigint {
  return (negative ? -significand : significand) << big(exponent - unit);
}

/** An addend far below the other's last bit matters only by its sign, so it moves up to just below that. */
function drawnNear(small: Float, large: Float): Float {
  const floor = large.exponent - WORKING_BITS;
  return magnitudeOf(small) < floor ? finite(small.negative, 1n, floor) : small;
}

function finiteSum(env: Environment, a: Float, b: Float): Float {
  const left = drawnNear(a, b);
  const right = drawnNear(b, a);
  const unit = Math.min(left.exponent, right.exponent);
  const total = signedAt(left, unit) + signedAt(right, unit);
  if (total === 0n) return cancelled(env);
  return total < 0n ? finite(true, -total, unit) : finite(false, total, unit);
}

function sum(env: Environment, a: Float, b: Float): Float {
  if (a.kind === Kind.Infinity) return b.kind === Kind.Infinity && a.negative !== b.negative ? invalid(env) : a;
  if (b.kind === Kind.Infinity) return b;
  if (a.kind === Kind.Zero) return b.kind === Kind.Zero && a.negative !== b.negative ? cancelled(env) : b;
  return b.kind === Kind.Zero ? a : finiteSum(env, a, b);
}

function product(env: Environment, a: Float, b: Float): Float {
  const negative = a.negative !== b.negative;
  if (a.kind === Kind.Infinity || b.kind === Kind.Infinity)
    return a.kind === Kind.Zero || b.kind === Kind.Zero ? invalid(env) : infinity(negative);
  return finite(negative, a.significand * b.significand, a.exponent + b.exponent);
}

function unlessInvalid(env: Environment, result: Float, a: Float, b = a, c = a): Float {
  if (!isNotANumber(result)) noteDenormal(env, a, b, c);
  return result;
}

export function add(env: Environment, a: Float, b: Float): Float {
  return nanResult(env, a, b) ?? unlessInvalid(env, sum(env, a, b), a, b);
}

export function subtract(env: Environment, a: Float, b: Float): Float {
  return nanResult(env, a, b) ?? unlessInvalid(env, sum(env, a, withSign(b, !b.negative)), a, b);
}

export function multiply(env: Environment, a: Float, b: Float): Float {
  return nanResult(env, a, b) ?? unlessInvalid(env, product(env, a, b), a, b);
}

export enum Negate {
  Nothing = 0,
  Addend = 1,
  Product = 2,
}

/** `a × b + c` with one rounding. A NaN keeps its sign whatever is negated. */
export function multiplyAdd(env: Environment, a: Float, b: Float, c: Float, negate: number): Float {
  const nan = nanResult(env, a, b, c);
  if (nan) return nan;
  const multiplied = product(env, negate & Negate.Product ? withSign(a, !a.negative) : a, b);
  if (isNotANumber(multiplied)) return multiplied;
  return unlessInvalid(env, sum(env, multiplied, negate & Negate.Addend ? withSign(c, !c.negative) : c), a, b, c);
}

function withSticky(negative: boolean, truncated: bigint, exponent: number, exact: boolean): Float {
  return finite(negative, (truncated << 1n) | (exact ? 0n : 1n), exponent - 1);
}

export function divide(env: Environment, a: Float, b: Float): Float {
  const nan = nanResult(env, a, b);
  if (nan) return nan;
  const negative = a.negative !== b.negative;
  if (a.kind === b.kind && a.kind !== Kind.Finite) return invalid(env);
  if (a.kind === Kind.Finite && b.kind === Kind.Zero) {
    env.raise(FloatFlag.DivideByZero);
    return infinity(negative);
  }
  noteDenormal(env, a, b);
  if (a.kind === Kind.Infinity) return infinity(negative);
  if (a.kind === Kind.Zero || b.kind === Kind.Infinity) return zero(negative);
  const shift = Math.max(0, WORKING_BITS + bitLength(b.significand) - bitLength(a.significand));
  const dividend = a.significand << big(shift);
  const quotient = dividend / b.significand;
  return withSticky(negative, quotient, a.exponent - b.exponent - shift, quotient * b.significand === dividend);
}

/** Rounded down. Newton's method, which falls toward the root from above. */
export function integerRoot(square: bigint): bigint {
  let root = 1n << big((bitLength(square) + 1) >> 1);
  for (let next = (root + square / root) >> 1n; next < root; next = (root + square / root) >> 1n) root = next;
  return root;
}

export function squareRoot(env: Environment, a: Float): Float {
  const nan = nanResult(env, a);
  if (nan) return nan;
  if (a.kind === Kind.Zero) return a;
  if (a.negative) return invalid(env);
  if (a.kind === Kind.Infinity) return a;
  noteDenormal(env, a);
  const least = Math.max(0, WORKING_BITS * 2 - bitLength(a.significand));
  const shift = least + ((a.exponent - least) & 1);
  const square = a.significand << big(shift);
  const root = integerRoot(square);
  return withSticky(false, root, (a.exponent - shift) >> 1, root * root === square);
}
