import type { Draft } from '../engine/draft.js';
import { Cr0, Cr4, Xcr0 } from '../x86/architecture.js';
import { type State, Word } from '../x86/state.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { isAvxEnabled } from '../x86/vectors.js';
import { TAG_SIZE, Tag, tagAt, WORD_OF_TAG } from './format.js';
import type { Limits } from './profile.js';
import { insertWrite, lastWriteOf, machineOf } from './writes.js';

/** The control bits that a system sets before it uses the x87, AVX or `xsave`. No starting machine has them. */

export const CR0_TAG = Tag.Cr;
export const CR4_TAG = Tag.Cr + 4;
const value = new U64();

function enablingBits(tag: number, ymm: boolean): number {
  if (tag === CR0_TAG) return Cr0.NumericError;
  return tag === CR4_TAG ? Cr4.OsXsave : Xcr0.X87 | Xcr0.Sse | (ymm ? Xcr0.Avx : 0);
}

/** Gives the write at `at`, of one of these three registers, the starting machine's value with the enabling bits. */
export function keepOnlyEnabling(draft: Draft, at: number, { ymm }: Limits): void {
  const tag = tagAt(draft.bytes, at);
  value.set(machineOf(draft)[WORD_OF_TAG[tag]] | enablingBits(tag, ymm), 0).toBytes(draft.bytes, at + TAG_SIZE);
}

function enable(draft: Draft, tag: number, ymm = false): void {
  const bits = enablingBits(tag, ymm);
  const at = lastWriteOf(draft, tag);
  if (at < 0) insertWrite(draft, ~at, tag, value.set(machineOf(draft)[WORD_OF_TAG[tag]] | bits, 0));
  else for (let byte = 0; byte < 4; byte++) draft.bytes[at + TAG_SIZE + byte] |= bits >> (byte * 8);
}

/** Without CR0.NE an x87 exception goes to an interrupt controller, which no case describes. */
export function enableX87Errors(draft: Draft): void {
  enable(draft, CR0_TAG);
}

export function enableXsave(draft: Draft, { ymm }: Limits): void {
  enable(draft, CR4_TAG);
  enable(draft, Tag.Xcr0, ymm);
}

function needsXsave(rules: number): boolean {
  return (rules & Rule.Optional) !== 0 && (rules & (Rule.Avx | Rule.Xsave)) !== 0;
}

export function enableRow(draft: Draft, { rules }: Row, limits: Limits): void {
  if (rules & (Rule.X87 | Rule.Mmx) && limits.x87) enableX87Errors(draft);
  if (needsXsave(rules) && (limits.ymm || limits.control)) enableXsave(draft, limits);
}

/** Whether a run that is under way may go on to this row. */
export function isEnabled({ rules }: Row, state: State): boolean {
  if (rules & (Rule.X87 | Rule.Mmx) && !(state[Word.Cr0] & Cr0.NumericError)) return false;
  return !needsXsave(rules) || (rules & Rule.Avx ? isAvxEnabled(state) : (state[Word.Cr4] & Cr4.OsXsave) !== 0);
}
