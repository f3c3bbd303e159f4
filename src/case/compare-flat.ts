import { Vector } from '../x86/architecture.js';
import { Word } from '../x86/state.js';
import { CONDITION_SHIFT, STATUS_FLAGS } from './effects.js';
import { type FlatFinal, type FlatRam, NONE, RANGE_WORDS } from './flat.js';
import { endOfPacked, FinalField } from './packed.js';

/** The quick half of a comparison. It says yes only where `compare` would find nothing, and leaves the rest to that. */

/** Whether both have the same bytes at the same addresses, however their runs are cut and ordered. */
function sameRam(expected: FlatRam, observed: FlatRam): boolean {
  if (expected.size !== observed.size) return false;
  const { words, bytes, count } = expected;
  let run = 0;
  let start = 0;
  for (let at = 0, from = 0; from < observed.size; at += RANGE_WORDS) {
    const hi = observed.words[at + 1];
    for (let byte = 0; byte < observed.words[at + 2]; byte++, from++) {
      const lo = (observed.words[at] + byte) | 0;
      // The byte is mostly in the run of the one before, or in the next.
      for (let tries = 0; words[run + 1] !== hi || (lo - words[run]) >>> 0 >= words[run + 2]; tries++) {
        if (tries === count) return false;
        start += words[run + 2];
        run += RANGE_WORDS;
        if (run === count * RANGE_WORDS) run = start = 0;
      }
      if (bytes[start + ((lo - words[run]) | 0)] !== observed.bytes[from]) return false;
    }
  }
  return true;
}

/**
 * Delivering an exception sets CR2 or DR6, no instruction can read the shadow, and the level shows in `cs`. CPUs differ
 * in when they update the x87's pointers.
 */
export function isUncompared(word: number, vector: number): boolean {
  const register = word & ~1;
  if (word >= Word.LastOpcode) return true;
  if (register === Word.Cr2) return vector === Vector.PageFault;
  return register === Word.Dr6 ? vector === Vector.Debug : register === Word.Shadow || register === Word.Cpl;
}

function mayDiffer(word: number, vector: number, narrow: boolean): boolean {
  if (word < Word.Rip) return narrow && (word & 1) === 1;
  return isUncompared(word, vector);
}

/** What of a result's state is open. */
export interface OpenState {
  undefinedFlags: number;
  /** The run never entered 64-bit mode. */
  narrow: boolean;
}

/** Each array has pairs as in `Changes`, from an index up to an end. */
function sameChanges(
  want: Int32Array,
  wantAt: number,
  wantEnd: number,
  got: Int32Array,
  gotAt: number,
  gotEnd: number,
  vector: number,
  { undefinedFlags, narrow }: OpenState,
): boolean {
  for (let ours = wantAt, theirs = gotAt; ours < wantEnd || theirs < gotEnd; ) {
    const ourWord = ours < wantEnd ? want[ours] : Word.Count;
    const theirWord = theirs < gotEnd ? got[theirs] : Word.Count;
    const word = Math.min(ourWord, theirWord);
    let bits = 0;
    if (ourWord === word) {
      bits = want[ours + 1];
      ours += 2;
    }
    if (theirWord === word) {
      bits ^= got[theirs + 1];
      theirs += 2;
    }
    if (bits === 0) continue;
    if (word === Word.Rflags) bits &= ~(undefinedFlags & STATUS_FLAGS);
    else if (word === Word.Fsw) bits &= ~(undefinedFlags >> CONDITION_SHIFT);
    if (bits !== 0 && !mayDiffer(word, vector, narrow)) return false;
  }
  return true;
}

function sameError(vector: number, want: number, got: number): boolean {
  return want === got || want === NONE || got === NONE || vector === Vector.PageFault;
}

export function plainlyAgree(expected: FlatFinal, observed: FlatFinal, open: OpenState): boolean {
  const { vector, changes: want } = expected;
  const got = observed.changes;
  if (vector !== observed.vector || expected.refused !== observed.refused) return false;
  if (expected.ports !== observed.ports && expected.ports.join() !== observed.ports.join()) return false;
  if (observed.metFailure && !expected.metFailure) return false;
  return (
    sameError(vector, expected.error, observed.error) &&
    sameChanges(want.pairs, 0, want.length, got.pairs, 0, got.length, vector, open) &&
    sameRam(expected.ram, observed.ram)
  );
}

/** The same for two packed results. It says no where their runs are cut or ordered differently. */
export function agreeAsPacked(
  want: Int32Array,
  wantAt: number,
  got: Int32Array,
  gotAt: number,
  open: OpenState,
): boolean {
  const vector = want[wantAt + FinalField.Vector];
  if (vector !== got[gotAt + FinalField.Vector]) return false;
  if (want[wantAt + FinalField.Ops] !== got[gotAt + FinalField.Ops]) return false;
  if (!sameError(vector, want[wantAt + FinalField.Error], got[gotAt + FinalField.Error])) return false;
  const ours = wantAt + FinalField.Count + want[wantAt + FinalField.Changes];
  const theirs = gotAt + FinalField.Count + got[gotAt + FinalField.Changes];
  const rest = endOfPacked(want, wantAt) - ours;
  if (rest !== endOfPacked(got, gotAt) - theirs) return false;
  for (let word = 0; word < rest; word++) if (want[ours + word] !== got[theirs + word]) return false;
  return sameChanges(want, wantAt + FinalField.Count, ours, got, gotAt + FinalField.Count, theirs, vector, open);
}
