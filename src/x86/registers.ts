import { Seg } from './architecture.js';
import { SegmentWord, type State, segmentWord, Word } from './state.js';
import { joinHalves, readWide, writeWide } from './wide.js';
import { ST_WORDS, stWord } from './x87-stack.js';

/** Registers by name, with `bigint` values: the view that cases and the public API use. */

// biome-ignore format: a table
export const GENERAL_REGISTERS = [
  'rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi', 'r8', 'r9', 'r10', 'r11', 'r12', 'r13', 'r14', 'r15',
] as const;

// biome-ignore format: a table
export const XMM_REGISTERS = [
  'xmm0', 'xmm1', 'xmm2', 'xmm3', 'xmm4', 'xmm5', 'xmm6', 'xmm7',
  'xmm8', 'xmm9', 'xmm10', 'xmm11', 'xmm12', 'xmm13', 'xmm14', 'xmm15',
] as const;

// biome-ignore format: a table
export const YMM_REGISTERS = [
  'ymm0', 'ymm1', 'ymm2', 'ymm3', 'ymm4', 'ymm5', 'ymm6', 'ymm7',
  'ymm8', 'ymm9', 'ymm10', 'ymm11', 'ymm12', 'ymm13', 'ymm14', 'ymm15',
] as const;

export const ST_REGISTERS = ['st0', 'st1', 'st2', 'st3', 'st4', 'st5', 'st6', 'st7'] as const;

const SYSTEM_WORDS = {
  cr0: Word.Cr0,
  cr2: Word.Cr2,
  cr3: Word.Cr3,
  cr4: Word.Cr4,
  cr8: Word.Cr8,
  dr0: Word.Dr0,
  dr1: Word.Dr0 + 2,
  dr2: Word.Dr0 + 4,
  dr3: Word.Dr0 + 6,
  dr6: Word.Dr6,
  dr7: Word.Dr7,
  xcr0: Word.Xcr0,
  mxcsr: Word.Mxcsr,
  shadow: Word.Shadow,
  efer: Word.Efer,
  star: Word.Star,
  lstar: Word.Lstar,
  cstar: Word.Cstar,
  fmask: Word.Fmask,
  kernel_gs_base: Word.KernelGsBase,
  tsc_aux: Word.TscAux,
  sysenter_cs: Word.SysenterCs,
  sysenter_esp: Word.SysenterEsp,
  sysenter_eip: Word.SysenterEip,
  pat: Word.Pat,
} as const;

export type SystemRegisterName = keyof typeof SYSTEM_WORDS;
export const SYSTEM_REGISTERS = Object.keys(SYSTEM_WORDS) as SystemRegisterName[];

/** The name of a register in a case. */
export type RegisterName =
  | (typeof GENERAL_REGISTERS | typeof XMM_REGISTERS | typeof YMM_REGISTERS | typeof ST_REGISTERS)[number]
  | 'rip'
  | 'rflags'
  | SystemRegisterName
  | 'fcw'
  | 'fsw'
  | 'ftw';

export interface Register {
  readonly name: RegisterName;
  readonly bits: number;
  /** The words that are its own. For `ymm0` those are the upper half. */
  readonly word: number;
  readonly words: number;
  /** For `ymm0`, `xmm0`. */
  readonly low?: Register;
}

function register(name: RegisterName, word: number, bits = 64, words = 2, low?: Register): Register {
  return { name, bits, word, words, low };
}

const XMM = XMM_REGISTERS.map((name, index) => register(name, Word.Xmm + index * 4, 128, 4));

/** What every embedder and target sees. The other two lists are for those who ask. */
export const BASIC_REGISTERS: readonly Register[] = [
  ...GENERAL_REGISTERS.map((name, index) => register(name, Word.Gpr + index * 2)),
  register('rip', Word.Rip),
  register('rflags', Word.Rflags),
  ...SYSTEM_REGISTERS.map((name) => register(name, SYSTEM_WORDS[name])),
  ...XMM,
];

export const WIDE_REGISTERS: readonly Register[] = YMM_REGISTERS.map((name, index) =>
  register(name, Word.YmmHigh + index * 4, 256, 4, XMM[index]),
);

export const X87_REGISTERS: readonly Register[] = [
  register('fcw', Word.Fcw, 16),
  register('fsw', Word.Fsw, 16),
  register('ftw', Word.Ftw, 8),
  ...ST_REGISTERS.map((name, index) => register(name, stWord(index), 80, ST_WORDS)),
];

export const REGISTERS: readonly Register[] = [...BASIC_REGISTERS, ...WIDE_REGISTERS, ...X87_REGISTERS];

export const REGISTER_BY_NAME = Object.fromEntries(REGISTERS.map((register) => [register.name, register])) as Readonly<
  Record<RegisterName, Register>
>;

/** A segment or table register. `limit` is in bytes, and `attr` packs type, S, DPL, P, AVL, L, D/B and G. */
export interface Segment {
  selector: number;
  base: bigint;
  limit: number;
  attr: number;
}

/** Two, three or four words as one number, or a single one. */
export function readWords(state: State, word: number, words: number): bigint {
  if (words === 1) return joinHalves(state[word], 0);
  const low = readWide(state, word);
  return words === 2 ? low : low | (readWords(state, word + 2, words - 2) << 64n);
}

export function readRegister(state: State, { word, words, low }: Register): bigint {
  const own = readWords(state, word, words);
  return low ? readRegister(state, low) | (own << 128n) : own;
}

/** Cuts the value to the register's width. */
export function writeRegister(state: State, { word, words, bits, low }: Register, value: bigint): void {
  if (low) writeRegister(state, low, value);
  const own = low ? value >> 128n : bits < 64 ? BigInt.asUintN(bits, value) : value;
  writeWide(state, word, own);
  if (words === 4) writeWide(state, word + 2, own >> 64n);
  else if (words === ST_WORDS) state[word + 2] = Number(BigInt.asUintN(16, own >> 64n));
}

export function readSegment(state: State, seg: Seg): Segment {
  const word = segmentWord(seg);
  return {
    selector: state[word] & 0xffff,
    base: readWide(state, word + SegmentWord.Base),
    limit: state[word + SegmentWord.Limit] >>> 0,
    attr: state[word] >>> 16,
  };
}

export function writeSegment(state: State, seg: Seg, segment: Segment): void {
  const word = segmentWord(seg);
  state[word] = segment.selector | (segment.attr << 16);
  state[word + SegmentWord.Limit] = segment.limit;
  writeWide(state, word + SegmentWord.Base, segment.base);
}

export enum Msr {
  SysenterCs = 0x174,
  SysenterEsp = 0x175,
  SysenterEip = 0x176,
  Pat = 0x277,
  Efer = 0xc0000080 | 0,
  Star = 0xc0000081 | 0,
  Lstar = 0xc0000082 | 0,
  Cstar = 0xc0000083 | 0,
  Fmask = 0xc0000084 | 0,
  FsBase = 0xc0000100 | 0,
  GsBase = 0xc0000101 | 0,
  KernelGsBase = 0xc0000102 | 0,
  TscAux = 0xc0000103 | 0,
}

/** The MSRs that a state holds. The order gives the slots of the compact input, so it may only grow at the end. */
export const MSRS: readonly { name: string; index: Msr; word: number }[] = [
  { name: 'efer', index: Msr.Efer, word: Word.Efer },
  { name: 'star', index: Msr.Star, word: Word.Star },
  { name: 'lstar', index: Msr.Lstar, word: Word.Lstar },
  { name: 'cstar', index: Msr.Cstar, word: Word.Cstar },
  { name: 'fmask', index: Msr.Fmask, word: Word.Fmask },
  { name: 'fs_base', index: Msr.FsBase, word: segmentWord(Seg.Fs) + SegmentWord.Base },
  { name: 'gs_base', index: Msr.GsBase, word: segmentWord(Seg.Gs) + SegmentWord.Base },
  { name: 'kernel_gs_base', index: Msr.KernelGsBase, word: Word.KernelGsBase },
  { name: 'tsc_aux', index: Msr.TscAux, word: Word.TscAux },
  { name: 'sysenter_cs', index: Msr.SysenterCs, word: Word.SysenterCs },
  { name: 'sysenter_esp', index: Msr.SysenterEsp, word: Word.SysenterEsp },
  { name: 'sysenter_eip', index: Msr.SysenterEip, word: Word.SysenterEip },
  { name: 'pat', index: Msr.Pat, word: Word.Pat },
];

/** Where a state holds this MSR, or -1. */
export function msrWord(index: number): number {
  for (let slot = 0; slot < MSRS.length; slot++) if (MSRS[slot].index === index) return MSRS[slot].word;
  return -1;
}

/** Where a state holds CR0 to CR15 and DR0 to DR7, with -1 for those that do not exist. */
export const CR_WORDS: readonly number[] = [Word.Cr0, -1, Word.Cr2, Word.Cr3, Word.Cr4, -1, -1, -1, Word.Cr8].concat(
  Array(7).fill(-1),
);
export const DR_WORDS: readonly number[] = [0, 2, 4, 6].map((at) => Word.Dr0 + at).concat(-1, -1, Word.Dr6, Word.Dr7);
