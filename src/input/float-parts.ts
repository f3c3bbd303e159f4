import { DOUBLE, EXTENDED, type Format, HALF, SINGLE } from '../x86/float/format.js';
import type { Element } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { putValue } from './values.js';

export const TOP_BIT = 1 << 31;

export function formatOf(element: Element | undefined): Format | undefined {
  if (element === 'f32') return SINGLE;
  if (element === 'f64') return DOUBLE;
  return element === 'f80' ? EXTENDED : element === 'f16' ? HALF : undefined;
}

const field = new U64();

/** A float that is being made, in no format yet. Unlike the core's, it allocates nothing and need not round well. */
export class FloatParts {
  negative = false;
  /** Of the significand's top bit. Infinities and NaNs have one more than their format's bias. */
  exponent = 0;
  /** Its top bit is the integer bit. */
  readonly significand = new U64();

  set(exponent: number, hi: number, lo = 0): this {
    this.exponent = exponent;
    this.significand.set(lo, hi);
    return this;
  }

  copy({ negative, exponent, significand }: FloatParts): this {
    this.negative = negative;
    return this.set(exponent, significand.hi, significand.lo);
  }

  /** For a whole number from 1 to `2 ** 32 - 1`. */
  setInteger(value: number): this {
    return this.set(31 - Math.clz32(value), value << Math.clz32(value));
  }

  /** Moves the magnitude by a few units in the format's last place. */
  nudge({ precision }: Format, units: number): this {
    const { significand } = this;
    const wasNormal = significand.hi < 0;
    field.set(0, 0).offset(wasNormal ? units : Math.abs(units));
    field.shiftLeft(64 - precision);
    significand.add(field.lo, field.hi);
    if (!wasNormal || significand.hi < 0) return this;
    this.exponent += Math.sign(units);
    if (units > 0) significand.hi |= TOP_BIT;
    else significand.shiftLeft(1);
    return this;
  }

  /** The product, cut off after 64 bits. */
  multiply(other: FloatParts): this {
    const product = this.significand.toBigInt() * other.significand.toBigInt();
    const carries = product >> 127n;
    this.significand.fromBigInt(product >> (63n + carries));
    this.exponent += other.exponent + Number(carries);
    return this;
  }

  read(format: Format, bytes: Uint8Array, at: number): this {
    const size = format.bits >> 3;
    const head = bytes[at + size - 2] | (bytes[at + size - 1] << 8);
    const biased = (head & 0x7fff) >> (15 - format.exponentBits);
    this.negative = head >= 0x8000;
    this.exponent = Math.max(biased, 1) - format.bias;
    this.significand.fromBytes(bytes, at, Math.min(size, 8));
    if (format.storesIntegerBit) return this;
    this.significand.shiftLeft(64 - format.precision);
    this.significand.hi = (this.significand.hi & ~TOP_BIT) | (biased === 0 ? 0 : TOP_BIT);
    return this;
  }

  /** Cuts off the bits that do not fit. What is too small becomes denormal, and what is too large as large as may be. */
  write(format: Format, bytes: Uint8Array, at: number): void {
    const { exponentBits, specialExponent, bits } = format;
    let biased = this.exponent + format.bias;
    field.copy(this.significand);
    if (biased > specialExponent) biased = specialExponent - 1;
    if (biased < 1) field.shiftRight(Math.min(1 - biased, 63));
    if (field.hi >= 0) biased = 0;
    const head = (this.negative ? TOP_BIT : 0) | (biased << (31 - exponentBits));
    if (format.storesIntegerBit) {
      field.toBytes(bytes, at);
      bytes[at + 8] = head >> 16;
      bytes[at + 9] = head >> 24;
    } else {
      field.shiftLeft(1).shiftRight(1 + exponentBits).hi |= head;
      putValue(bytes, at, bits >> 3, field.shiftRight(64 - bits));
    }
  }
}
