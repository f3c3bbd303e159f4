/** The one source of randomness: xoshiro128**, seeded through SplitMix32. */
export class Random {
  private readonly words = new Int32Array(4);

  /** Generators with the same seed and different streams are unrelated. */
  constructor(seed: number, stream = 0) {
    let mixed = mix(mix(seed) + mix(Math.floor(seed / 2 ** 32) + 1) + Math.imul(stream, 0x632be5ab));
    for (let index = 0; index < 4; index++) {
      mixed = (mixed + 0x9e3779b9) | 0;
      this.words[index] = mix(mixed);
    }
  }

  /** 32 random bits, signed. */
  word(): number {
    const { words } = this;
    const scaled = Math.imul(words[1], 5);
    const shifted = words[1] << 9;
    words[2] ^= words[0];
    words[3] ^= words[1];
    words[1] ^= words[2];
    words[0] ^= words[3];
    words[2] ^= shifted;
    words[3] = (words[3] << 11) | (words[3] >>> 21);
    return Math.imul((scaled << 7) | (scaled >>> 25), 9);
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
    for (let at = start, bits = 0; at < end; at++, bits >>= 8) {
      if (((at - start) & 3) === 0) bits = this.word();
      bytes[at] = bits;
    }
    return bytes;
  }
}

/** Scrambles 32 bits. */
export function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
  return twice ^ (twice >>> 15);
}
