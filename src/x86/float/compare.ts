import { big } from '../wide.js';
import { noteDenormal } from './arithmetic.js';
import { type Environment, FloatFlag } from './environment.js';
import { type Float, Kind, magnitudeOf } from './format.js';

/** One bit each, so that a predicate is a set of them. */
export enum Relation {
  Less = 1,
  Equal = 2,
  Greater = 4,
  Unordered = 8,
}

/** Below, at or above zero. */
function bySize(a: Float, b: Float): number {
  if (a.kind !== Kind.Finite || b.kind !== Kind.Finite) return a.kind - b.kind;
  const apart = magnitudeOf(a) - magnitudeOf(b);
  if (apart !== 0) return apart;
  const unit = Math.min(a.exponent, b.exponent);
  const left = a.significand << big(a.exponent - unit);
  const right = b.significand << big(b.exponent - unit);
  return Number(left > right) - Number(left < right);
}

/** Of two numbers. It raises nothing. */
export function relationOf(a: Float, b: Float): Relation {
  if (a.kind === Kind.Zero && b.kind === Kind.Zero) return Relation.Equal;
  if (a.negative !== b.negative) return a.negative ? Relation.Less : Relation.Greater;
  const order = bySize(a, b);
  if (order === 0) return Relation.Equal;
  return order < 0 === a.negative ? Relation.Greater : Relation.Less;
}

/** A `signalling` comparison is invalid on a quiet NaN too. */
export function compareFloats(env: Environment, a: Float, b: Float, signalling: boolean): Relation {
  const worst = Math.max(a.kind, b.kind);
  if (worst >= Kind.QuietNan) {
    if (signalling || worst > Kind.QuietNan) env.raise(FloatFlag.Invalid);
    return Relation.Unordered;
  }
  noteDenormal(env, a, b);
  return relationOf(a, b);
}
