import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Seg } from '../x86/architecture.js';
import { EXTENDED } from '../x86/float/format.js';
import { startingMachine } from '../x86/machines.js';
import { MSRS, Msr } from '../x86/registers.js';
import { type State, Word } from '../x86/state.js';
import { U64 } from '../x86/u64.js';
import { INITIAL_FCW } from '../x86/x87-stack.js';
import { plausibleFcw, plausibleFsw, plausibleMxcsr } from './float-control.js';
import { FloatParts } from './float-parts.js';
import { edgeFloat } from './float-values.js';
import {
  isStTag,
  isX87Tag,
  isYmmHighTag,
  LEVEL_SHIFT,
  OPTIONS_SIZE,
  Option,
  SLOTS,
  TAG_SIZE,
  Tag,
  tagAt,
  WORD_OF_TAG,
  WRITE_SIZES,
  ZERO_MACHINE,
} from './format.js';
import type { Limits } from './profile.js';
import { plausibleControl, plausibleFlags, putSegment } from './system-values.js';
import { AREAS, type Area, aimedAddress, edgeValue, plausibleSelector, putLanes, putValue } from './values.js';

/** Finding, making and filling the writes of a draft. */

export function tagOfMsr(index: Msr): number {
  return Tag.Msr + MSRS.findIndex((msr) => msr.index === index);
}

const FS_BASE_TAG = tagOfMsr(Msr.FsBase);
const GS_BASE_TAG = tagOfMsr(Msr.GsBase);
const value = new U64();
const float = new FloatParts();

export function allowsTag(limits: Limits, tag: number): boolean {
  if (isX87Tag(tag)) return limits.x87;
  if (isYmmHighTag(tag)) return limits.ymm;
  if (tag >= Tag.Vector || tag === Tag.Mxcsr) return limits.xmm;
  if (tag >= Tag.Register) return true;
  if (tag === Tag.AbsentPage) return limits.absent;
  if (tag === FS_BASE_TAG || tag === GS_BASE_TAG) return limits.fsGsBase || limits.segments;
  return (tag & ~0xf) === Tag.Segment ? limits.segments : limits.control;
}

export function writeSize(bytes: Uint8Array, at: number): number {
  return WRITE_SIZES[tagAt(bytes, at)];
}

export function isWrite(bytes: Uint8Array, length: number, at: number): boolean {
  return afterWrite(bytes, length, at) !== at;
}

/** Where the write at `at` ends, or `at` itself if there is no whole one. */
function afterWrite(bytes: Uint8Array, length: number, at: number): number {
  if (at + TAG_SIZE > length) return at;
  const tag = tagAt(bytes, at);
  if (tag >= Tag.Start) return at;
  const end = at + WRITE_SIZES[tag];
  return end > length ? at : end;
}

/** The offset of write number `index`, or else of the start tag or of what is left of a cut-off write. */
export function offsetOfWrite(bytes: Uint8Array, length: number, index: number): number {
  let at = OPTIONS_SIZE;
  for (let passed = 0; passed < index; passed++) {
    const next = afterWrite(bytes, length, at);
    if (next === at) break;
    at = next;
  }
  return at;
}

export function countWrites({ bytes, length }: Draft): number {
  for (let count = 0, at = OPTIONS_SIZE; ; count++) {
    const next = afterWrite(bytes, length, at);
    if (next === at) return count;
    at = next;
  }
}

export function endOfWrites(bytes: Uint8Array, length: number): number {
  return offsetOfWrite(bytes, length, length);
}

/** The offset of the write that counts for this tag, or else that of the end of the writes, inverted. */
export function lastWriteOf({ bytes, length }: Draft, tag: number): number {
  for (let found = -1, at = OPTIONS_SIZE; ; ) {
    const next = afterWrite(bytes, length, at);
    if (next === at) return found < 0 ? ~at : found;
    if (tagAt(bytes, at) === tag) found = at;
    at = next;
  }
}

/** Opens a write at `at`, and returns the offset of its payload, or -1 if there is no room. */
export function openWrite(draft: Draft, at: number, tag: number): number {
  if (!draft.open(at, WRITE_SIZES[tag])) return -1;
  draft.bytes[at] = tag;
  draft.bytes[at + 1] = tag >> 8;
  return at + TAG_SIZE;
}

export function insertWrite(draft: Draft, at: number, tag: number, payload: U64): void {
  const payloadAt = openWrite(draft, at, tag);
  if (payloadAt >= 0) payload.toBytes(draft.bytes, payloadAt);
}

export function levelOf(draft: Draft): number {
  return (draft.bytes[0] & Option.Level) >> LEVEL_SHIFT;
}

export function machineOf(draft: Draft): State {
  return startingMachine((draft.bytes[0] & Option.Machine) % ZERO_MACHINE, levelOf(draft));
}

/** Machines from `prot16` on run 16-bit code. */
export function areaOf(draft: Draft): Area {
  return (draft.bytes[0] & Option.Machine) >= 3 ? AREAS.narrow : AREAS.wide;
}

/** Fills the payload at `at` with a value that suits the tag. */
export function fillWrite(draft: Draft, at: number, tag: number, random: Random): void {
  const { bytes } = draft;
  if (isStTag(tag)) edgeFloat(random, EXTENDED, float).write(EXTENDED, bytes.fill(0, at, at + 16), at);
  else if (tag >= Tag.Vector) putLanes(random, bytes, at, 16, value);
  else if ((tag & ~0xf) === Tag.Segment)
    putSegment(random, Math.min(tag & 0xf, Seg.Idtr), levelOf(draft), bytes, at, value);
  else {
    if (tag === Tag.Rflags) value.set(plausibleFlags(random, random.oneIn(2)) | machineOf(draft)[Word.Rflags], 0);
    else if (tag === Tag.Mxcsr) value.set(plausibleMxcsr(random), 0);
    else if (tag === Tag.Fcw) value.set(plausibleFcw(random), 0);
    else if (tag === Tag.Fsw) value.set(plausibleFsw(random, INITIAL_FCW, random.below(8)), 0);
    else if (tag === Tag.Ftw) value.set(random.below(0x100), 0);
    else if (tag === Tag.AbsentPage || (tag >= Tag.Register && random.oneIn(4)))
      aimedAddress(random, areaOf(draft), value);
    else if (tag < Tag.Register && WORD_OF_TAG[tag] >= 0)
      plausibleControl(random, WORD_OF_TAG[tag], machineOf(draft), value);
    else if (random.oneIn(8)) value.set(plausibleSelector(random, levelOf(draft)), 0);
    else edgeValue(random, 1 << random.below(4), value);
    putValue(bytes, at, 8, value);
  }
}

/** Inserts a write with a suitable value, if the limits allow its tag. */
export function addWrite(draft: Draft, at: number, tag: number, random: Random, limits: Limits): void {
  const payloadAt = allowsTag(limits, tag) ? openWrite(draft, at, tag) : -1;
  if (payloadAt >= 0) fillWrite(draft, payloadAt, tag, random);
}

const WEIGHTED_TAGS = [
  ...SLOTS.map(({ tag }) => tag),
  ...SLOTS.filter(({ tag }) => tag >= Tag.Register && tag < Tag.Register + 64).flatMap(({ tag }) => [tag, tag, tag]),
  ...[Tag.Rflags, Tag.Rflags, Tag.Cr, Tag.Cr + 4, Tag.AbsentPage].flatMap((tag) => [tag, tag, tag]),
  ...[Seg.Cs, Seg.Ss, Seg.Ds, Seg.Es, Seg.Tr].map((seg) => Tag.Segment + seg),
];

export function randomTag(random: Random): number {
  return random.pick(WEIGHTED_TAGS);
}
