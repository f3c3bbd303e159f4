import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Flag } from '../x86/architecture.js';
import { OP_NAMES, type OpName } from '../x86/ops.js';
import { U64 } from '../x86/u64.js';
import { CR0_TAG, CR4_TAG, enableX87Errors, enableXsave, keepOnlyEnabling } from './enabling.js';
import { isX87Tag, isYmmHighTag, OPTIONS_SIZE, Option, TAG_SIZE, Tag, tagAt, WITHHELD_OFFSET } from './format.js';
import type { Limits, Profile } from './profile.js';
import { allowsTag, areaOf, endOfWrites, insertWrite, isWrite, writeSize } from './writes.js';

const START_BYTE = 0xff;
const MACHINE_BITS = Option.Machine | Option.Level;
const rip = new U64();

/** Gives a draft whole options, the compact layout and a start tag, so that its parts can be edited. */
export function completeFrame(draft: Draft): void {
  const { bytes } = draft;
  while (draft.length < OPTIONS_SIZE) bytes[draft.length++] = 0;
  bytes[0] &= ~Option.FullLayout;
  const end = endOfWrites(bytes, Math.min(draft.length, bytes.length - TAG_SIZE));
  if (end + TAG_SIZE <= draft.length && tagAt(bytes, end) >= Tag.Start) return;
  bytes[end] = bytes[end + 1] = START_BYTE;
  draft.length = end + TAG_SIZE;
}

/** The trap and resume flags belong with the debug registers. */
function clearDebugFlags(bytes: Uint8Array, rflags: number): void {
  bytes[rflags + 1] &= ~(Flag.Trap >> 8);
  bytes[rflags + 2] &= ~(Flag.Resume >> 16);
}

/** Of the inputs for a target with ops, one in this many has an op withheld, and as many again have failing ops. */
const TROUBLED_ONE_IN = 24;

function troubleOps(bytes: Uint8Array, ops: readonly OpName[], random: Random): void {
  const choice = random.below(TROUBLED_ONE_IN);
  if (choice === 0) bytes[0] |= Option.FailingOps;
  if (choice !== 1) return;
  const op = OP_NAMES.indexOf(random.pick(ops));
  bytes[WITHHELD_OFFSET + (op >> 3)] |= 1 << (op & 7);
}

/** What a write means for a draft that is to conform. */
enum Role {
  Dropped = 1,
  Rip = 2,
  DebugFlags = 4,
  /** The draft needs these enabled. */
  X87 = 8,
  Xsave = 16,
  /** It may hold the enabling bits and no others. */
  Enabling = 32,
}

function roleOf(limits: Limits, tag: number): number {
  const { control } = limits;
  let role = !allowsTag(limits, tag) || (tag !== Tag.Rip && Math.abs(tag - Tag.Rip) < 8) ? Role.Dropped : 0;
  if (tag === Tag.Rip) role |= Role.Rip;
  if (tag === Tag.Rflags && !control) role |= Role.DebugFlags;
  if (limits.x87 && (isX87Tag(tag) || (tag === CR0_TAG && !control))) role |= Role.X87;
  if (limits.ymm && !control && (tag === CR4_TAG || tag === Tag.Xcr0 || isYmmHighTag(tag))) role |= Role.Xsave;
  const enables = !control && (tag === CR0_TAG ? limits.x87 : limits.ymm && (tag === CR4_TAG || tag === Tag.Xcr0));
  return enables ? (role & ~Role.Dropped) | Role.Enabling : role;
}

/** Rewrites drafts into ones that the campaign's targets can run. They then mean the same with no profile at all. */
export class Conformer {
  /** By tag. */
  private readonly roles: Uint8Array;
  private readonly machines: Uint8Array;

  constructor(private readonly profile: Profile) {
    this.roles = Uint8Array.from({ length: Tag.Start }, (_, tag) => roleOf(profile.limits, tag));
    this.machines = Uint8Array.from({ length: MACHINE_BITS + 1 }, (_, bits) => Number(profile.machines.includes(bits)));
  }

  conform(draft: Draft, random: Random): void {
    const { profile, roles } = this;
    const { bytes } = draft;
    completeFrame(draft);
    const machine = bytes[0] & MACHINE_BITS;
    bytes[0] = this.machines[machine] ? machine : random.pick(profile.machines);
    for (let at = 1; at < OPTIONS_SIZE; at++) bytes[at] = 0;

    rip.set(areaOf(draft).code, 0);
    const { limits } = profile;
    if (limits.ops?.length) troubleOps(bytes, limits.ops, random);
    let found = 0;
    for (let at = OPTIONS_SIZE; isWrite(bytes, draft.length, at); ) {
      const role = roles[tagAt(bytes, at)];
      const size = writeSize(bytes, at);
      found |= role;
      if (role & Role.Dropped) draft.remove(at, size);
      else {
        if (role & Role.Rip) rip.toBytes(bytes, at + TAG_SIZE);
        if (role & Role.Enabling) keepOnlyEnabling(draft, at, limits);
        if (role & Role.DebugFlags) clearDebugFlags(bytes, at + TAG_SIZE);
        at += size;
      }
    }
    if (!(found & Role.Rip)) insertWrite(draft, OPTIONS_SIZE, Tag.Rip, rip);
    if (found & Role.X87) enableX87Errors(draft);
    if (found & Role.Xsave) enableXsave(draft, limits);
  }
}
