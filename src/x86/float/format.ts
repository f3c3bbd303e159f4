import { big, highWord, lowWord } from '../wide.js';

/** Floating-point formats, and their bits taken apart. No JavaScript float is used anywhere in this folder. */

export class Format {
  readonly bits: number;
  readonly bias: number;
  /** The biased exponent of infinities and NaNs. */
  readonly specialExponent: number;
  readonly signBit: bigint;
  readonly integerBit: bigint;
  readonly fractionMask: bigint;
  /** The width of the field below the exponent. */
  readonly fieldBits: bigint;
  readonly fieldMask: bigint;

  /** `precision` counts the integer bit, which only the x87's format stores. */
  constructor(
    readonly exponentBits: number,
    readonly precision: number,
    readonly storesIntegerBit = false,
  ) {
    this.fieldBits = BigInt(storesIntegerBit ? precision : precision - 1);
    this.fieldMask = (1n << this.fieldBits) - 1n;
    this.bits = 1 + exponentBits + Number(this.fieldBits);
    this.bias = (1 << (exponentBits - 1)) - 1;
    this.specialExponent = (1 << exponentBits) - 1;
    this.signBit = 1n << BigInt(this.bits - 1);
    this.integerBit = 1n << BigInt(precision - 1);
    this.fractionMask = this.integerBit - 1n;
  }

  /** `significand` includes the integer bit. */
  pack(negative: boolean, biasedExponent: number, significand: bigint): bigint {
    const field = this.storesIntegerBit ? significand : significand & this.fractionMask;
    const head = negative ? biasedExponent + this.specialExponent + 1 : biasedExponent;
    return (big(head) << this.fieldBits) | field;
  }
}

export const HALF = new Format(5, 11);
export const SINGLE = new Format(8, 24);
export const DOUBLE = new Format(11, 53);
export const EXTENDED = new Format(15, 64, true);

export enum Kind {
  Zero,
  /** And not zero. */
  Finite,
  Infinity,
  QuietNan,
  SignallingNan,
  /** An unnormal, pseudo-infinity or pseudo-NaN of the x87. */
  Unsupported,
}

/** A value in no format. A finite one is `significand × 2 ** exponent`, with as many bits as it takes. */
export interface Float {
  readonly kind: Kind;
  readonly negative: boolean;
  /** Of a NaN, as the x87 holds it: 64 bits, with the integer bit and then the quiet bit at the top. */
  readonly significand: bigint;
  readonly exponent: number;
  /** It was read from a denormal or a pseudo-denormal. */
  readonly denormal: boolean;
}

export const QUIET_BIT = 1n << 62n;

function float(kind: Kind, negative: boolean, significand = 0n, exponent = 0, denormal = false): Float {
  // A single -0 would have V8 store every exponent as a boxed double.
  return { kind, negative, significand, exponent: exponent | 0, denormal };
}

export function zero(negative: boolean): Float {
  return float(Kind.Zero, negative);
}

export function infinity(negative: boolean): Float {
  return float(Kind.Infinity, negative);
}

export function finite(negative: boolean, significand: bigint, exponent: number): Float {
  return significand === 0n ? zero(negative) : float(Kind.Finite, negative, significand, exponent);
}

export function quieted({ negative, significand }: Float): Float {
  return float(Kind.QuietNan, negative, significand | QUIET_BIT);
}

export function withSign({ kind, significand, exponent, denormal }: Float, negative: boolean): Float {
  return float(kind, negative, significand, exponent, denormal);
}

export function fromInteger(value: bigint): Float {
  return finite(value < 0n, value < 0n ? -value : value, 0);
}

/** The default NaN, which a masked invalid operation gives. */
export const INDEFINITE: Float = float(Kind.QuietNan, true, 3n << 62n);

/** A NaN or an unsupported encoding. */
export function isNotANumber({ kind }: Float): boolean {
  return kind >= Kind.QuietNan;
}

export function bitLength(value: bigint): number {
  let length = 0;
  let rest = value;
  for (; rest > 0xffffffffffffffffn; rest >>= 64n) length += 64;
  const high = highWord(rest);
  return length + (high === 0 ? 32 - Math.clz32(lowWord(rest)) : 64 - Math.clz32(high));
}

/** The exponent of a finite value's leading bit. */
export function magnitudeOf({ significand, exponent }: Float): number {
  return exponent + bitLength(significand) - 1;
}

export function decode(format: Format, bits: bigint, denormalsAreZero = false): Float {
  const { integerBit, precision, bias } = format;
  const head = lowWord(bits >> format.fieldBits);
  const negative = (head & (format.specialExponent + 1)) !== 0;
  const biased = head & format.specialExponent;
  const field = bits & format.fieldMask;
  const significand = format.storesIntegerBit || biased === 0 ? field : field | integerBit;
  if (biased === 0) {
    if (significand === 0n || denormalsAreZero) return zero(negative);
    return float(Kind.Finite, negative, significand, 2 - bias - precision, true);
  }
  if (format.storesIntegerBit && highWord(field) >= 0) return float(Kind.Unsupported, negative);
  if (biased !== format.specialExponent)
    return float(Kind.Finite, negative, significand, biased + 1 - bias - precision);
  if (significand === integerBit) return infinity(negative);
  const payload = significand << big(64 - precision);
  return float(payload & QUIET_BIT ? Kind.QuietNan : Kind.SignallingNan, negative, payload);
}
