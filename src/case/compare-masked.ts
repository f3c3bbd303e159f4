import { REGISTER_BY_NAME, type RegisterName, readRegister, readWords, writeRegister } from '../x86/registers.js';
import { newState } from '../x86/state.js';
import { highWord, lowWord } from '../x86/wide.js';
import type { AddressRange } from './case.js';
import type { Masks } from './compare.js';
import { plainlyAgree } from './compare-flat.js';
import { type FlatCase, FlatFinal, type FlatRam, RANGE_WORDS } from './flat.js';

/** The comparison of bytes for a run of which registers or memory are undefined, or only bounded. */

const [before, wanted, seen] = [newState(), newState(), newState()];
const [want, got] = [new FlatFinal(), new FlatFinal()];

/** Makes `seen` agree with `wanted` wherever the masks allow what it has. */
function forgiveState({ regs, approximations = [] }: Masks): void {
  for (const { word, words, allows } of approximations)
    if (allows(readWords(seen, word, words))) seen.set(wanted.subarray(word, word + words), word);
  for (const [name, mask] of Object.entries(regs)) {
    const register = REGISTER_BY_NAME[name as RegisterName];
    writeRegister(seen, register, (readRegister(seen, register) & ~mask) | (readRegister(wanted, register) & mask));
  }
}

/** Copies the bytes that lie in none of the ranges. */
function keepDefined({ words, count, bytes }: FlatRam, open: readonly AddressRange[], into: FlatRam): void {
  const ranges = open.map(({ start, length }) => ({ lo: lowWord(start), hi: highWord(start), size: Number(length) }));
  into.clear();
  for (let run = 0, from = 0; run < count * RANGE_WORDS; run += RANGE_WORDS) {
    for (let byte = 0, lo = words[run], hi = words[run + 1]; byte < words[run + 2]; byte++, from++) {
      const isOpen = ranges.some((range) => {
        const borrow = Number(lo >>> 0 < range.lo >>> 0);
        return ((hi - range.hi - borrow) >>> 0) * 2 ** 32 + ((lo - range.lo) >>> 0) < range.size;
      });
      if (!isOpen) {
        const at = into.extend(lo, hi, 1);
        into.bytes[at] = bytes[from];
      }
      lo = (lo + 1) | 0;
      if (lo === 0) hi = (hi + 1) | 0;
    }
  }
}

/** As `plainlyAgree`, it says yes only where `compare` would find nothing. */
export function agreeWithin(start: FlatCase, expected: FlatFinal, observed: FlatFinal, masks: Masks): boolean {
  start.state(before);
  wanted.set(before);
  seen.set(before);
  expected.changes.applyTo(wanted);
  observed.changes.applyTo(seen);
  forgiveState(masks);
  want.endAs(expected).changes.between(before, wanted);
  got.endAs(observed).changes.between(before, seen);
  keepDefined(expected.ram, masks.ram, want.ram);
  keepDefined(observed.ram, masks.ram, got.ram);
  return plainlyAgree(want, got, { undefinedFlags: 0, narrow: masks.narrow });
}
