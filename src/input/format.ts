import { MODE_NAMES, SEGMENT_NAMES } from '../x86/architecture.js';
import {
  CR_WORDS,
  DR_WORDS,
  GENERAL_REGISTERS,
  MSRS,
  ST_REGISTERS,
  XMM_REGISTERS,
  YMM_REGISTERS,
} from '../x86/registers.js';
import { segmentWord, Word } from '../x86/state.js';
import { stWord } from '../x86/x87-stack.js';

/** The numbers of the compact input. Stored inputs depend on all of them, so they never change. */

export const OPTIONS_SIZE = 8;
export const TAG_SIZE = 2;
/** The largest input that is read from a file. */
export const MAX_INPUT_SIZE = 1 << 20;

/** Bits of the first byte of the options. */
export enum Option {
  Machine = 0x07,
  Level = 0x18,
  FullLayout = 0x20,
  FailingOps = 0x40,
  KeepNonCanonical = 0x80,
}

export const LEVEL_SHIFT = 3;
/** The byte of the options at which the withheld ops start. */
export const WITHHELD_OFFSET = 2;
export const MACHINE_NAMES = [...MODE_NAMES, 'zeroes'] as const;
export type MachineName = (typeof MACHINE_NAMES)[number];
export const ZERO_MACHINE = 7;

/** The first tag of each range. The later ones lie several bits from the older, where stored inputs seldom strayed. */
export enum Tag {
  Cr = 0x000,
  Msr = 0x010,
  Segment = 0x040,
  Dr = 0x050,
  Xcr0 = 0x058,
  Mxcsr = 0x059,
  Shadow = 0x05a,
  /** Makes the page that holds the address absent. */
  AbsentPage = 0x05b,
  Fcw = 0x0e0,
  Fsw = 0x0e1,
  Ftw = 0x0e2,
  Register = 0x100,
  Rip = 0x180,
  Rflags = 0x188,
  Vector = 0x200,
  /** Makes the input a block: see `block-format.ts`. */
  Block = 0x3c0,
  /** From the top of the stack. */
  St = 0x3d0,
  YmmHigh = 0x3e0,
  /** This and anything higher. */
  Start = 0x400,
}

export const START_TAG = 0xffff;
export const MAX_ABSENT_PAGES = 8;
export const REGISTER_FILE_SIZE = 18 * 8;

export function payloadSize(tag: number): number {
  return tag >= Tag.Vector || (tag & ~0xf) === Tag.Segment ? 16 : 8;
}

/** By tag, the size of a whole write. Walking the writes with a branch on each tag would be mispredicted at most of them. */
export const WRITE_SIZES = Uint8Array.from({ length: Tag.Start }, (_, tag) => TAG_SIZE + payloadSize(tag));

export function isStTag(tag: number): boolean {
  return (tag & ~7) === Tag.St;
}

export function isX87Tag(tag: number): boolean {
  return isStTag(tag) || (tag >= Tag.Fcw && tag <= Tag.Ftw);
}

export function isYmmHighTag(tag: number): boolean {
  return (tag & ~0xf) === Tag.YmmHigh;
}

/** How many words of the state a tag's payload fills. An x87 register leaves the last unused. */
export function payloadWords(tag: number): number {
  return isStTag(tag) ? 3 : payloadSize(tag) >> 2;
}

/** A tag that sets a whole register. */
export interface Slot {
  readonly tag: number;
  readonly name: string;
  readonly word: number;
}

function slots(first: number, step: number, entries: readonly (readonly [string, number])[]): Slot[] {
  return entries
    .map(([name, word], index) => ({ tag: first + index * step, name, word }))
    .filter(({ word }) => word >= 0);
}

/** In the order of the full layout, which is their payloads one after another. */
export const SLOTS: readonly Slot[] = [
  ...slots(
    Tag.Cr,
    1,
    CR_WORDS.map((word, index) => [`cr${index}`, word]),
  ),
  ...slots(
    Tag.Msr,
    1,
    MSRS.map(({ name, word }) => [name, word]),
  ),
  ...slots(
    Tag.Segment,
    1,
    SEGMENT_NAMES.map((name, seg) => [name, segmentWord(seg)]),
  ),
  ...slots(
    Tag.Dr,
    1,
    DR_WORDS.map((word, index) => [`dr${index}`, word]),
  ),
  ...slots(Tag.Xcr0, 1, [
    ['xcr0', Word.Xcr0],
    ['mxcsr', Word.Mxcsr],
    ['shadow', Word.Shadow],
  ]),
  ...slots(
    Tag.Register,
    8,
    [...GENERAL_REGISTERS, 'rip', 'rflags'].map((name, index) => [name, Word.Gpr + index * 2]),
  ),
  ...slots(
    Tag.Vector,
    1,
    XMM_REGISTERS.map((name, index) => [name, Word.Xmm + index * 4]),
  ),
];

/** The registers for which the full layout has no room. */
export const TAGGED_ONLY_SLOTS: readonly Slot[] = [
  ...slots(Tag.Fcw, 1, [
    ['fcw', Word.Fcw],
    ['fsw', Word.Fsw],
    ['ftw', Word.Ftw],
  ]),
  ...slots(
    Tag.St,
    1,
    ST_REGISTERS.map((name, index) => [name, stWord(index)]),
  ),
  ...slots(
    Tag.YmmHigh,
    1,
    YMM_REGISTERS.map((name, index) => [`${name} upper half`, Word.YmmHigh + index * 4]),
  ),
];

export const ALL_SLOTS: readonly Slot[] = [...SLOTS, ...TAGGED_ONLY_SLOTS];

export const FULL_LAYOUT_SIZE = SLOTS.reduce((size, { tag }) => size + payloadSize(tag), 0);

/** The word at which each tag outside the register file writes, or -1. */
export const WORD_OF_TAG = new Int16Array(Tag.Start).fill(-1);
for (const { tag, word } of ALL_SLOTS) WORD_OF_TAG[tag] = word;

export function tagAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

export function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** What a tag sets, for people: `cr0`, `rbx+3`, `unassigned 0x0001`. */
export function tagName(tag: number): string {
  if (tag === Tag.AbsentPage) return 'absent page';
  const within = (tag & ~0xff) === Tag.Register ? tag & 7 : 0;
  const slot = ALL_SLOTS.find((candidate) => candidate.tag === tag - within);
  if (!slot) return `unassigned 0x${tag.toString(16).padStart(4, '0')}`;
  return within === 0 ? slot.name : `${slot.name}+${within}`;
}
