/** Words are made this many at a time, so that drawing one is small enough to be inlined everywhere. */
const POOL = 128;

/** The one source of randomness: xoshiro128**, seeded through SplitMix32. */
export class Random {
  private readonly words = new Int32Array(4);
  private readonly pool = new Int32Array(POOL);
  private drawn = POOL;

  /** Generators with the same seed and different streams are unrelated. */
  constructor(seed: number, stream = 0) {
    let mixed = mix(mix(seed) + mix(Math.floor(seed / 2 ** 32) + 1) + Math.imul(stream, 0x632be5ab));
    for (let index = 0; index < 4; index++) {
      mixed = (mixed + 0x9e3779b9) | 0;
      this.words[index] = mix(mixed);
    }
  }

  private refill(): void {
    const { words, pool } = this;
    let a = words[0];
    let b = words[1];
    let c = words[2];
    let d = words[3];
    for (let at = 0; at < POOL; at++) {
      const scaled = Math.imul(b, 5);
      const shifted = b << 9;
      pool[at] = Math.imul((scaled << 7) | (scaled >>> 25), 9);
      c ^= a;
      d ^= b;
      b ^= c;
      a ^= d;
      c ^= shifted;
      d = (d << 11) | (d >>> 21);
    }
    words[0] = a;
    words[1] = b;
    words[2] = c;
    words[3] = d;
    this.drawn = 0;
  }

  /** 32 random bits, signed. */
  word(): number {
    if (this.drawn === POOL) this.refill();
    return this.pool[this.drawn++];
  }

  /** From 0 to `bound - 1`. */
  below(bound: number): number {
    const bits = this.word();
    // Small bounds stay in integer arithmetic, at a bias below one part in 2,000.
    return bound <= 0x400 ? Math.imul(bits >>> 11, bound) >>> 21 : ((bits >>> 2) * bound * 2 ** -30) | 0;
  }

  /** As `pick`. A site that sees one kind of array stays fast. */
  pickWord(choices: Int32Array): number {
    return choices[this.below(choices.length)];
  }

  /** True one time in `odds`. */
  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  fill(bytes: Uint8Array, start = 0, end = bytes.length): Uint8Array {
    let at = start;
    for (; at + 4 <= end; at += 4) {
      const bits = this.word();
      bytes[at] = bits;
      bytes[at + 1] = bits >> 8;
      bytes[at + 2] = bits >> 16;
      bytes[at + 3] = bits >> 24;
    }
    for (let bits = at < end ? this.word() : 0; at < end; at++, bits >>= 8) bytes[at] = bits;
    return bytes;
  }
}

/** Scrambles 32 bits. */
export function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
  return twice ^ (twice >>> 15);
}
