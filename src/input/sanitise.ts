import { Attr, Cr0, Cr4, DPL_SHIFT, dplOf, Efer, Flag, Mode, Reg, Seg, SystemType } from '../x86/architecture.js';
import { isConforming } from '../x86/descriptor.js';
import { FloatFlag } from '../x86/float/environment.js';
import { DR6_FIXED, DR7_FIXED, levelIn } from '../x86/machines.js';
import { V86_ATTR } from '../x86/segments.js';
import { attrOf, modeOf, SegmentWord, Shadow, type State, segmentWord, selectorOf, Word } from '../x86/state.js';
import { Fsw, stWord } from '../x86/x87-stack.js';

/**
 * The one definition of a possible machine: a state that needs none of these repairs. They follow the checks that a CPU
 * makes of a guest's state on VM entry. Each repair is one bit, in this order.
 */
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
  'a selector at odds with the privilege level or its table',
  'a limit that no descriptor can give',
  'an interrupt shadow that no instruction leaves',
  'fixed bits of fcw, or bits that an x87 register does not have',
  "fsw's ES and B at odds with its flags and fcw's masks",
] as const;

// biome-ignore format: a table
enum Repair {
  Flags, Reserved, Paging, Caching, LongModeActive, Pae, Pcid, V86, Level, V86Segments, SegmentType, SegmentBits,
  Canonical, Rip, Rsp, Selector, Limit, Shadow, X87Bits, X87Summary,
}

const CANONICAL_MSRS = [Word.Lstar, Word.Cstar, Word.KernelGsBase, Word.SysenterEsp, Word.SysenterEip];
const XCR0_SSE = 2;
const XCR0_AVX = 4;
const FCW_WRITABLE = 0x1f3f;
const FCW_FIXED = 0x40;
const RPL = 3;
const TABLE_BIT = 4;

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

/** Memory types 2 and 3 are reserved, and become 0 and 1. */
function sanitisePat(state: State, word: number): number {
  const types = state[word] & 0x07070707;
  return force(state, word, types & ~(0x02020202 & ~(types >> 1)), Repair.Reserved);
}

/** Keeps the bits that may be set in each half of a register, and sets those that must be. */
function keepWritable(state: State, word: number, low: number, high: number, fixed: number): number {
  const repairs = force(state, word, (state[word] & low) | fixed, Repair.Reserved);
  return repairs | clear(state, word + 1, ~high, Repair.Reserved);
}

/** The registers that no other depends on. */
function sanitiseSystem(state: State): number {
  let repairs = keepWritable(state, Word.Cr3, -1, 0xfffff, 0) | keepWritable(state, Word.Cr8, 0xf, 0, 0);
  repairs |= keepWritable(state, Word.Dr6, 0xe00f, 0, DR6_FIXED);
  repairs |= keepWritable(state, Word.Dr7, 0xffff23ff | 0, 0, DR7_FIXED);
  repairs |= keepWritable(state, Word.Fmask, -1, 0, 0) | keepWritable(state, Word.TscAux, -1, 0, 0);
  repairs |= sanitisePat(state, Word.Pat) | sanitisePat(state, Word.Pat + 1);
  for (const word of CANONICAL_MSRS) repairs |= makeCanonical(state, word, Repair.Canonical);
  return repairs | keepWritable(state, Word.Shadow, 3, 0, 0);
}

function sanitiseControl(state: State): number {
  let repairs = keepWritable(state, Word.Cr0, Cr0.Defined, 0, Cr0.ExtensionType);
  repairs |= keepWritable(state, Word.Cr4, Cr4.Defined, 0, 0) | keepWritable(state, Word.Xcr0, 7, 0, 1);
  repairs |= keepWritable(state, Word.Mxcsr, 0xffff, 0, 0) | keepWritable(state, Word.Efer, Efer.Defined, 0, 0);
  if (!(state[Word.Xcr0] & XCR0_SSE)) repairs |= clear(state, Word.Xcr0, XCR0_AVX, Repair.Reserved);
  if (!(state[Word.Cr0] & Cr0.Protection)) repairs |= clear(state, Word.Cr0, Cr0.Paging, Repair.Paging);
  if (!(state[Word.Cr0] & Cr0.CacheDisable)) repairs |= clear(state, Word.Cr0, Cr0.NotWriteThrough, Repair.Caching);
  if (state[Word.Cr0] & Cr0.Paging && state[Word.Efer] & Efer.LongModeEnable) {
    repairs |= force(state, Word.Efer, state[Word.Efer] | Efer.LongModeActive, Repair.LongModeActive);
    return repairs | force(state, Word.Cr4, state[Word.Cr4] | Cr4.Pae, Repair.Pae);
  }
  repairs |= clear(state, Word.Efer, Efer.LongModeActive, Repair.LongModeActive);
  return repairs | clear(state, Word.Cr4, Cr4.Pcid, Repair.Pcid);
}

/** Long mode has no 16-bit TSS, and cannot be entered with one. */
function systemAttr(state: State, seg: Seg): number {
  const attr = attrOf(state, seg);
  const typeless = attr & ~(Attr.Type | Attr.NotSystem);
  if (seg === Seg.Ldtr) return attr & Attr.Present ? typeless | SystemType.Ldt : attr;
  const wide = attr & Attr.Code || state[Word.Efer] & Efer.LongModeActive;
  return typeless | Attr.Present | (wide ? SystemType.BusyTss : SystemType.BusyTss16);
}

/** The nearest attributes that a load could have left in a segment register. */
function loadableAttr(state: State, seg: Seg, mode: Mode): number {
  if (seg > Seg.Gs) return systemAttr(state, seg);
  const cpl = state[Word.Cpl];
  const attr = attrOf(state, seg) & (mode === Mode.Real ? ~Attr.Dpl : -1);
  const atLevel = (attr & ~Attr.Dpl) | (cpl << DPL_SHIFT);
  const loaded = Attr.Present | Attr.NotSystem | Attr.Accessed;
  if (seg === Seg.Cs) {
    // After a reset cs is a writable data segment.
    if (mode === Mode.Real && (attr & Attr.Type) === (Attr.Data & Attr.Type)) return attr | loaded;
    const code = (isConforming(attr) && dplOf(attr) <= cpl ? attr : atLevel) | loaded | Attr.Code;
    return state[Word.Efer] & Efer.LongModeActive && attr & Attr.Long ? code & ~Attr.Big : code;
  }
  if (seg !== Seg.Ss) return attr & Attr.Present ? attr | loaded | (attr & Attr.Code ? Attr.ReadWrite : 0) : attr;
  // Only long mode below ring 3 can have a null stack, and its DPL is still the privilege level.
  if (!(attr & Attr.Present) && state[Word.Efer] & Efer.LongModeActive && cpl !== 3) return atLevel;
  return (atLevel & ~Attr.Code) | loaded | Attr.ReadWrite;
}

function sanitiseSelector(state: State, seg: Seg, mode: Mode): number {
  const word = segmentWord(seg);
  if (seg > Seg.Gs) return clear(state, word, TABLE_BIT, Repair.Selector);
  const hasLevel = (seg === Seg.Cs || seg === Seg.Ss) && mode !== Mode.Real;
  return hasLevel ? force(state, word, (state[word] & ~RPL) | state[Word.Cpl], Repair.Selector) : 0;
}

/** A descriptor's limit has 20 bits, which count bytes or whole pages. The limit is kept where G can be made to fit. */
function sanitiseLimit(state: State, seg: Seg): number {
  if (!(attrOf(state, seg) & Attr.Present)) return 0;
  const word = segmentWord(seg);
  const limit = state[word + SegmentWord.Limit];
  if (limit >>> 20 === 0) return (limit & 0xfff) === 0xfff ? 0 : clear(state, word, Attr.Granular << 16, Repair.Limit);
  const inPages = force(state, word, state[word] | (Attr.Granular << 16), Repair.Limit);
  return inPages | force(state, word + SegmentWord.Limit, limit | 0xfff, Repair.Limit);
}

/** `segments` has a bit for each that may need it. */
function sanitiseSegments(state: State, mode: Mode, segments: number): number {
  const long = state[Word.Efer] & Efer.LongModeActive;
  let repairs = 0;
  for (let left = segments; left !== 0; left &= left - 1) {
    const seg: Seg = 31 - Math.clz32(left & -left);
    const word = segmentWord(seg);
    const base = word + SegmentWord.Base;
    const selector = selectorOf(state, seg);
    repairs |= clear(state, word, seg >= Seg.Gdtr ? -1 : ~Attr.Defined << 16, Repair.SegmentBits);
    if (seg >= Seg.Gdtr) repairs |= clear(state, word + SegmentWord.Limit, ~0xffff, Repair.SegmentBits);
    repairs |=
      seg < Seg.Fs || !long
        ? force(state, base + 1, 0, Repair.SegmentBits)
        : makeCanonical(state, base, Repair.Canonical);
    if (seg > Seg.Ldtr) continue;
    if (mode === Mode.V86 && seg <= Seg.Gs) {
      repairs |= force(state, word, selector | (V86_ATTR << 16), Repair.V86Segments);
      repairs |= force(state, word + SegmentWord.Limit, 0xffff, Repair.V86Segments);
      repairs |= force(state, base, selector << 4, Repair.V86Segments);
    } else {
      repairs |= force(state, word, selector | (loadableAttr(state, seg, mode) << 16), Repair.SegmentType);
      repairs |= sanitiseSelector(state, seg, mode) | sanitiseLimit(state, seg);
    }
  }
  return repairs;
}

/** `sti` leaves a shadow only if it set IF, and no instruction leaves both kinds. */
function sanitiseShadow(state: State): number {
  const afterSti = state[Word.Rflags] & Flag.Interrupt && !(state[Word.Shadow] & Shadow.MovSs);
  return afterSti ? 0 : clear(state, Word.Shadow, Shadow.Sti, Repair.Shadow);
}

/** ES and B hold no state of their own: every load of the status or control word works them out anew. */
function sanitiseX87(state: State): number {
  let repairs = force(state, Word.Fcw, (state[Word.Fcw] & FCW_WRITABLE) | FCW_FIXED, Repair.X87Bits);
  repairs |= clear(state, Word.Fsw, ~0xffff, Repair.X87Bits) | clear(state, Word.Ftw, ~0xff, Repair.X87Bits);
  for (let word = Word.Fcw; word <= Word.Ftw; word += 2) repairs |= force(state, word + 1, 0, Repair.X87Bits);
  for (let index = 0; index < 8; index++) repairs |= clear(state, stWord(index) + 2, ~0xffff, Repair.X87Bits);
  const summary = Fsw.ErrorSummary | Fsw.Busy;
  const pending = state[Word.Fsw] & ~state[Word.Fcw] & FloatFlag.All;
  return repairs | force(state, Word.Fsw, (state[Word.Fsw] & ~summary) | (pending ? summary : 0), Repair.X87Summary);
}

const SEGMENT_SHIFT = 3;

/** What the writes touched, so that the checks of the rest can be left out. */
export enum Touched {
  Control = 1,
  X87 = 2,
  System = 4,
  /** A bit for each, from `SEGMENT_SHIFT` on. */
  Segments = 0x1ff8,
  Everything = Control | X87 | System | Segments,
}

const CONTROL_WORDS = [Word.Cr0, Word.Cr4, Word.Xcr0, Word.Mxcsr, Word.Efer];

/** By the first word of a register. */
export const TOUCHED_BY_WORD = Uint16Array.from({ length: Word.Count }, (_, word) => {
  if (word < Word.Segments || (word >= Word.Xmm && word < Word.St)) return 0;
  if (word < Word.Cr0) return 1 << (SEGMENT_SHIFT + ((word - Word.Segments) >> 2));
  if (word >= Word.St) return Touched.X87;
  return CONTROL_WORDS.includes(word) ? Touched.Control : Touched.System;
});

/** Returns the repairs that it made. */
export function sanitise(state: State, touched: number, startingMode: number, keepNonCanonical: boolean): number {
  let repairs = touched & Touched.Control ? sanitiseControl(state) : 0;
  if (touched & Touched.System) repairs |= sanitiseSystem(state);
  repairs |= force(state, Word.Rflags, (state[Word.Rflags] & Flag.Defined) | Flag.AlwaysOne, Repair.Flags);
  repairs |= force(state, Word.Rflags + 1, 0, Repair.Flags);
  const mode = modeOf(state);
  if (mode !== Mode.V86) repairs |= clear(state, Word.Rflags, Flag.Virtual8086, Repair.V86);
  repairs |= force(state, Word.Cpl, levelIn(mode, state[Word.Cpl]), Repair.Level);
  const segments = mode === startingMode ? touched & Touched.Segments : Touched.Segments;
  if (segments !== 0) repairs |= sanitiseSegments(state, mode, segments >> SEGMENT_SHIFT);
  if (touched & Touched.System) repairs |= sanitiseShadow(state);
  if (touched & Touched.X87) repairs |= sanitiseX87(state);
  if (mode !== Mode.Long64) return repairs | force(state, Word.Rip + 1, 0, Repair.Rip);
  if (keepNonCanonical) return repairs;
  return repairs | makeCanonical(state, Word.Rip, Repair.Rip) | makeCanonical(state, Reg.Sp * 2, Repair.Rsp);
}

export function describeRepairs(repairs: number): string[] {
  return REPAIRS.filter((_, bit) => (repairs >> bit) & 1);
}
