/** Between words and `bigint`s. `BigInt()` and `Number()` are calls into V8's runtime, and these are not. */

const wide = new BigInt64Array(1);
const unsigned = new BigUint64Array(wide.buffer);
const halves = new Int32Array(wide.buffer);

export function joinHalves(lo: number, hi: number): bigint {
  halves[0] = lo;
  halves[1] = hi;
  return unsigned[0];
}

/** For a signed 32-bit number. */
export function big(word: number): bigint {
  halves[0] = word;
  halves[1] = word >> 31;
  return wide[0];
}

/** Bits 31 to 0, as a signed number. */
export function lowWord(value: bigint): number {
  wide[0] = value;
  return halves[0];
}

/** Bits 63 to 32, likewise. */
export function highWord(value: bigint): number {
  wide[0] = value;
  return halves[1];
}

export function readWide(words: Int32Array, word: number): bigint {
  return joinHalves(words[word], words[word + 1]);
}

/** Stores the low 64 bits of `value` in two words. */
export function writeWide(words: Int32Array, word: number, value: bigint): void {
  wide[0] = value;
  words[word] = halves[0];
  words[word + 1] = halves[1];
}
