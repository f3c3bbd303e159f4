import { MAX_BLOCK_STEPS } from '../../case/case.js';
import type { FlatMachine } from '../../case/flat-cases.js';
import { Cr0, Cr4, Efer, Flag, MODE_NAMES, Mode, Seg } from '../../x86/architecture.js';
import { SegmentWord, segmentWord, Word } from '../../x86/state.js';

/** Decides from the starting state whether ring 3 of a Linux process can stand in for a case's machine. */

export const MAX_STEPS = 8;
export const CONTROL_STATE = 'control state that ring 3 cannot set';

/**
 * State that changes what an allow-listed instruction does, as a word and its bits. CR0.AM, CR0.NE, CR4.OSXSAVE and XCR0
 * matter to few, so the helper judges them step by step. The rest cannot be observed.
 */
const MUST_BE_DEFAULT: readonly (readonly [Word, number])[] = [
  [Word.Cr0, Cr0.Protection | Cr0.Emulation | Cr0.TaskSwitched],
  // Bit 12 is five-level paging, and those above SMAP are protection keys, CET and their like.
  [Word.Cr4, Cr4.OsFxsr | Cr4.OsXmmExceptions | ~Cr4.Defined],
  [Word.Efer, Efer.LongModeActive],
  [Word.Dr7, 0xff],
  [Word.Shadow, -1],
  [Word.Mxcsr, ~0xffff],
  [Word.Rflags, Flag.Virtual8086 | Flag.AlwaysOne | ~Flag.Defined],
  [Word.Rflags + 1, -1],
];

const CONTROL_BITS = new Int32Array(Word.Count);
for (const [word, bits] of MUST_BE_DEFAULT) CONTROL_BITS[word] = bits;

/** The bits that keep segments flat. Selectors may be anything, since no allow-listed instruction shows them. */
function segmentBits(long: boolean): Int32Array {
  const bits = new Int32Array(Word.Count);
  for (let seg = Seg.Es; seg <= Seg.Gs; seg++) {
    const word = segmentWord(seg);
    bits[word + SegmentWord.SelectorAndAttr] = ~0xffff;
    bits[word + SegmentWord.Limit] = -1;
    if (!long || seg < Seg.Fs) bits.fill(-1, word + SegmentWord.Base, word + SegmentWord.Base + 2);
  }
  return bits;
}

const NARROW_SEGMENT_BITS = segmentBits(false);
const LONG_SEGMENT_BITS = segmentBits(true);
const VIF_AND_VIP = Flag.VirtualInterrupt | Flag.VirtualInterruptPending;

/** Why the case must be skipped, if it must. */
export function ineligibility(
  { mode, cpl, steps, blockLength, changes }: FlatMachine,
  modes: readonly string[],
): string | undefined {
  if (!modes.includes(MODE_NAMES[mode])) return 'mode that the host cannot enter';
  if (cpl !== 3) return 'privilege level other than 3';
  if (steps > (blockLength > 0 ? MAX_BLOCK_STEPS : MAX_STEPS)) return 'too many steps';
  const segments = mode === Mode.Long64 ? LONG_SEGMENT_BITS : NARROW_SEGMENT_BITS;
  const { pairs, length } = changes;
  let unflat = 0;
  let flags = 0;
  for (let at = 0; at < length; at += 2) {
    const word = pairs[at];
    const flipped = pairs[at + 1];
    if (flipped & CONTROL_BITS[word]) return CONTROL_STATE;
    unflat |= flipped & segments[word];
    if (word === Word.Rflags) flags = flipped;
    // The helper carries VIF and VIP around the instruction, so the CPU would not see them and fault.
    else if (word === Word.Cr4 && flipped & Cr4.Pvi && (flags & VIF_AND_VIP) === VIF_AND_VIP) return CONTROL_STATE;
  }
  return unflat ? 'segments that are not flat' : undefined;
}
