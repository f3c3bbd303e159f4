import { highWord, joinHalves, lowWord } from './wide.js';

/**
 * A 64-bit value as two signed 32-bit halves, which V8 keeps unboxed. Methods change the value in place.
 * Sizes are in bytes: 1, 2, 4 or 8.
 */
export class U64 {
  lo = 0;
  hi = 0;

  set(lo: number, hi: number): this {
    this.lo = lo | 0;
    this.hi = hi | 0;
    return this;
  }

  copy(other: U64): this {
    return this.set(other.lo, other.hi);
  }

  /** Adds the value whose halves are given. */
  add(lo: number, hi: number): this {
    const sum = (this.lo + lo) | 0;
    return this.set(sum, this.hi + hi + (((this.lo & lo) | ((this.lo | lo) & ~sum)) >>> 31));
  }

  /** Adds a signed 32-bit number. */
  offset(delta: number): this {
    return this.add(delta, delta >> 31);
  }

  truncate(size: number): this {
    if (size === 8) return this;
    return this.set(this.lo & (-1 >>> (32 - size * 8)), 0);
  }

  signExtend(size: number): this {
    if (size === 8) return this;
    const spare = 32 - size * 8;
    const lo = (this.lo << spare) >> spare;
    return this.set(lo, lo >> 31);
  }

  /** `count` is 0 to 63, here and in the other shifts. */
  shiftLeft(count: number): this {
    if (count >= 32) return this.set(0, this.lo << count);
    return this.set(this.lo << count, (this.hi << count) | ((this.lo >>> 1) >>> (31 - count)));
  }

  shiftRight(count: number): this {
    if (count >= 32) return this.set(this.hi >>> count, 0);
    return this.set((this.lo >>> count) | ((this.hi << 1) << (31 - count)), this.hi >>> count);
  }

  shiftRightSigned(count: number): this {
    if (count >= 32) return this.set(this.hi >> count, this.hi >> 31);
    return this.set((this.lo >>> count) | ((this.hi << 1) << (31 - count)), this.hi >> count);
  }

  or(other: U64): this {
    return this.set(this.lo | other.lo, this.hi | other.hi);
  }

  negate(): this {
    return this.set(~this.lo, ~this.hi).add(1, 0);
  }

  bit(index: number): number {
    return ((index < 32 ? this.lo : this.hi) >>> index) & 1;
  }

  sign(size: number): number {
    return this.bit(size * 8 - 1);
  }

  isZero(): boolean {
    return (this.lo | this.hi) === 0;
  }

  equals(other: U64): boolean {
    return this.lo === other.lo && this.hi === other.hi;
  }

  /** Whether bits 63 to 47 are all the same. */
  isCanonical(): boolean {
    return (this.hi << 16) >> 16 === this.hi;
  }

  /** Reads a little-endian value. */
  fromBytes(bytes: Uint8Array, at: number, size: number): this {
    const lo = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    if (size < 8) return this.set(lo, 0).truncate(size);
    return this.set(lo, bytes[at + 4] | (bytes[at + 5] << 8) | (bytes[at + 6] << 16) | (bytes[at + 7] << 24));
  }

  /** Writes all eight bytes. */
  toBytes(bytes: Uint8Array, at: number): void {
    const { lo, hi } = this;
    bytes[at] = lo;
    bytes[at + 1] = lo >> 8;
    bytes[at + 2] = lo >> 16;
    bytes[at + 3] = lo >> 24;
    bytes[at + 4] = hi;
    bytes[at + 5] = hi >> 8;
    bytes[at + 6] = hi >> 16;
    bytes[at + 7] = hi >> 24;
  }

  toBigInt(): bigint {
    return joinHalves(this.lo, this.hi);
  }

  /** Takes the low 64 bits. */
  fromBigInt(value: bigint): this {
    return this.set(lowWord(value), highWord(value));
  }
}
