import { Attr, Cr0, Cr4, DPL_SHIFT, dplOf, Efer, Flag, Mode, Reg, Seg } from '../x86/architecture.js';
import { isConforming } from '../x86/descriptor.js';
import { DR6_FIXED, DR7_FIXED, levelIn } from '../x86/machines.js';
import { V86_ATTR } from '../x86/segments.js';
import { attrOf, modeOf, SegmentWord, type State, segmentWord, selectorOf, Word } from '../x86/state.js';

/** Repairs only what the architecture rules out. Each repair is one bit, in the order of `REPAIRS`. */
export const REPAIRS = [
  'reserved bits of rflags',
  'reserved bits of a control register, debug register or MSR',
  'paging without protection',
  'CR0.NW without CR0.CD',
  'EFER.LMA at odds with EFER.LME and CR0.PG',
  'long mode without CR4.PAE',
  'CR4.PCIDE outside long mode',
  'virtual-8086 in long mode or without protection',
  'a privilege level that the mode does not have',
  'segments that virtual-8086 mode does not allow',
  'a segment type or privilege level that could not have been loaded',
  'bits that a segment or table register does not have',
  'a base or MSR that is not canonical',
  'rip is not canonical, or wider than the mode',
  'rsp is not canonical',
] as const;

// biome-ignore format: a table
enum Repair {
  Flags, Reserved, Paging, Caching, LongModeActive, Pae, Pcid, V86, Level, V86Segments, SegmentType, SegmentBits,
  Canonical, Rip, Rsp,
}

/** For each register: its word, the bits that may be set in each half, and the bits that must be. */
const WRITABLE: readonly (readonly [Word, number, number, number])[] = [
  [Word.Cr0, Cr0.Defined, 0, Cr0.ExtensionType],
  [Word.Cr3, -1, 0xfffff, 0],
  [Word.Cr4, Cr4.Defined, 0, 0],
  [Word.Cr8, 0xf, 0, 0],
  [Word.Dr6, 0xe00f, 0, DR6_FIXED],
  [Word.Dr7, 0xffff23ff | 0, 0, DR7_FIXED],
  [Word.Xcr0, 7, 0, 1],
  [Word.Mxcsr, 0xffff, 0, 0],
  [Word.Shadow, 3, 0, 0],
  [Word.Efer, Efer.Defined, 0, 0],
  [Word.Fmask, -1, 0, 0],
  [Word.TscAux, -1, 0, 0],
];
const CANONICAL_MSRS = [Word.Lstar, Word.Cstar, Word.KernelGsBase, Word.SysenterEsp, Word.SysenterEip];

/** Sets a word, and returns the repair's bit if that changed it. */
function force(state: State, word: number, value: number, repair: Repair): number {
  if (state[word] === value) return 0;
  state[word] = value;
  return 1 << repair;
}

function clear(state: State, word: number, bits: number, repair: Repair): number {
  return force(state, word, state[word] & ~bits, repair);
}

function makeCanonical(state: State, word: number, repair: Repair): number {
  return force(state, word + 1, (state[word + 1] << 16) >> 16, repair);
}

function sanitiseControl(state: State): number {
  let repairs = 0;
  for (let index = 0; index < WRITABLE.length; index++) {
    const rule = WRITABLE[index];
    repairs |= force(state, rule[0], (state[rule[0]] & rule[1]) | rule[3], Repair.Reserved);
    repairs |= clear(state, rule[0] + 1, ~rule[2], Repair.Reserved);
  }
  for (const word of CANONICAL_MSRS) repairs |= makeCanonical(state, word, Repair.Canonical);
  if (!(state[Word.Cr0] & Cr0.Protection)) repairs |= clear(state, Word.Cr0, Cr0.Paging, Repair.Paging);
  if (!(state[Word.Cr0] & Cr0.CacheDisable)) repairs |= clear(state, Word.Cr0, Cr0.NotWriteThrough, Repair.Caching);
  if (state[Word.Cr0] & Cr0.Paging && state[Word.Efer] & Efer.LongModeEnable) {
    repairs |= force(state, Word.Efer, state[Word.Efer] | Efer.LongModeActive, Repair.LongModeActive);
    return repairs | force(state, Word.Cr4, state[Word.Cr4] | Cr4.Pae, Repair.Pae);
  }
  repairs |= clear(state, Word.Efer, Efer.LongModeActive, Repair.LongModeActive);
  return repairs | clear(state, Word.Cr4, Cr4.Pcid, Repair.Pcid);
}

/** The nearest attributes that a protected-mode load could have left in a segment register. */
function loadableAttr(state: State, seg: Seg): number {
  const attr = attrOf(state, seg);
  const cpl = state[Word.Cpl];
  const atLevel = (attr & ~Attr.Dpl) | (cpl << DPL_SHIFT);
  if (seg === Seg.Cs) {
    const code =
      (isConforming(attr) && dplOf(attr) <= cpl ? attr : atLevel) | Attr.Present | Attr.NotSystem | Attr.Code;
    return state[Word.Efer] & Efer.LongModeActive && attr & Attr.Long ? code & ~Attr.Big : code;
  }
  if (!(attr & Attr.Present)) return attr;
  if (seg === Seg.Ss) return (atLevel & ~Attr.Code) | Attr.NotSystem | Attr.ReadWrite;
  return attr | Attr.NotSystem | (attr & Attr.Code ? Attr.ReadWrite : 0);
}

function sanitiseSegments(state: State, mode: Mode): number {
  let repairs = 0;
  for (let seg = Seg.Es; seg <= Seg.Idtr; seg++) {
    const word = segmentWord(seg);
    const base = word + SegmentWord.Base;
    const selector = selectorOf(state, seg);
    repairs |= clear(state, word, seg >= Seg.Gdtr ? -1 : ~Attr.Defined << 16, Repair.SegmentBits);
    if (seg >= Seg.Gdtr) repairs |= clear(state, word + SegmentWord.Limit, ~0xffff, Repair.SegmentBits);
    repairs |=
      seg < Seg.Fs ? force(state, base + 1, 0, Repair.SegmentBits) : makeCanonical(state, base, Repair.Canonical);
    if (seg > Seg.Gs || mode === Mode.Real) continue;
    if (mode === Mode.V86) {
      repairs |= force(state, word, selector | (V86_ATTR << 16), Repair.V86Segments);
      repairs |= force(state, word + SegmentWord.Limit, 0xffff, Repair.V86Segments);
      repairs |= force(state, base, selector << 4, Repair.V86Segments) | force(state, base + 1, 0, Repair.V86Segments);
    } else repairs |= force(state, word, selector | (loadableAttr(state, seg) << 16), Repair.SegmentType);
  }
  return repairs;
}

/** What the writes touched, so that the checks of the rest can be left out. */
export enum Touched {
  Control = 1,
  Segments = 2,
  Everything = 3,
}

/** Returns the repairs that it made. */
export function sanitise(state: State, touched: number, startingMode: number, keepNonCanonical: boolean): number {
  let repairs = touched & Touched.Control ? sanitiseControl(state) : 0;
  repairs |= force(state, Word.Rflags, (state[Word.Rflags] & Flag.Defined) | Flag.AlwaysOne, Repair.Flags);
  repairs |= force(state, Word.Rflags + 1, 0, Repair.Flags);
  const mode = modeOf(state);
  if (mode !== Mode.V86) repairs |= clear(state, Word.Rflags, Flag.Virtual8086, Repair.V86);
  repairs |= force(state, Word.Cpl, levelIn(mode, state[Word.Cpl]), Repair.Level);
  if (touched & Touched.Segments || mode !== startingMode) repairs |= sanitiseSegments(state, mode);
  if (mode !== Mode.Long64) return repairs | force(state, Word.Rip + 1, 0, Repair.Rip);
  if (keepNonCanonical) return repairs;
  return repairs | makeCanonical(state, Word.Rip, Repair.Rip) | makeCanonical(state, Reg.Sp * 2, Repair.Rsp);
}

export function describeRepairs(repairs: number): string[] {
  return REPAIRS.filter((_, bit) => (repairs >> bit) & 1);
}
