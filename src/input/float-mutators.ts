import { Rule } from '../x86/tables/row.js';
import { enableX87Errors } from './enabling.js';
import { isStTag, OPTIONS_SIZE, TAG_SIZE, Tag, tagAt } from './format.js';
import type { FormatMutator, MutationContext } from './format-mutators.js';
import { sizeOfElement } from './lane-values.js';
import { addWrite, fillWrite, isWrite, lastWriteOf, writeSize } from './writes.js';

/** Mutators for an input that starts with a floating-point or vector instruction. They know where its lanes are. */

const X87_WORDS = [Tag.Fcw, Tag.Fcw, Tag.Fcw, Tag.Fsw, Tag.Ftw];

/** The payload of a random write of a vector or x87 register, or -1. */
function someRegister({ draft: { bytes, length }, random }: MutationContext): number {
  let chosen = -1;
  for (let at = OPTIONS_SIZE, seen = 0; isWrite(bytes, length, at); at += writeSize(bytes, at))
    if (tagAt(bytes, at) >= Tag.Vector && random.oneIn(++seen)) chosen = at + TAG_SIZE;
  return chosen;
}

/** Changes one lane of a register, or of the memory operand, which follows the instruction in the stream. */
const changeLane: FormatMutator = (context) => {
  const { draft, random, first, lanes } = context;
  if (!first.decode()) return;
  const { bytes } = draft;
  const { row, hasMemory, length } = first.insn;
  const other = someRegister(context);
  if (hasMemory && random.oneIn(2)) {
    const start = first.start + length;
    const size = row.vectorSize || sizeOfElement(row.takes ?? 'i64');
    lanes.change(row, bytes, start, Math.min(draft.length - start, size), other);
  } else if (other >= 0) {
    const start = someRegister(context);
    lanes.changeInRegister(row, isStTag(tagAt(bytes, start - TAG_SIZE)), bytes, start, other);
  }
};

const changeControlWord: FormatMutator = ({ draft, random, first, profile: { limits } }) => {
  if (!first.decode()) return;
  const { rules, vectorSize } = first.insn.row;
  const x87 = limits.x87 && (rules & (Rule.X87 | Rule.Mmx)) !== 0 && (vectorSize < 16 || random.oneIn(2));
  const tag = x87 ? random.pick(X87_WORDS) : Tag.Mxcsr;
  const at = lastWriteOf(draft, tag);
  if (at < 0) addWrite(draft, ~at, tag, random, limits);
  else if (tag === Tag.Fsw || tag === Tag.Ftw)
    draft.bytes[at + TAG_SIZE + random.below(tag === Tag.Fsw ? 2 : 1)] ^= 1 << random.below(8);
  else fillWrite(draft, at + TAG_SIZE, tag, random);
  if (x87) enableX87Errors(draft);
};

export const FLOAT_MUTATORS: readonly FormatMutator[] = [changeLane, changeLane, changeLane, changeControlWord];
