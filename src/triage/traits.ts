import { NONE } from '../case/flat.js';
import type { InstructionShape, Trail } from '../harness/reference.js';
import { Attr, Seg } from '../x86/architecture.js';
import { Check } from '../x86/check.js';
import { attrOf, type State } from '../x86/state.js';
import { byRow } from '../x86/tables/by-row.js';
import { NO_ROW } from '../x86/tables/index.js';
import { OperandKind } from '../x86/tables/operand.js';
import { Rule } from '../x86/tables/row.js';
import { Fsw } from '../x86/x87-stack.js';
import {
  countMask,
  decodePadded,
  indexFourAt,
  isLocked,
  isTooLong,
  modrmOffset,
  nearMiss,
  prefixCount,
  spareLengthAt,
  withoutSpareVexBits,
} from './anatomy.js';
import { prefixTraits } from './prefix-traits.js';
import { Trait } from './trait.js';

/** What instructions and runs have that a bug may need, and the tags by which a search steers around it. */

const FAMILIES: readonly (readonly [RegExp, string])[] = [
  [/^(j|set|cmov)(n?[opse]|[ablg]e?)$/, '$1cc'],
  [/^sal$/, 'shl'],
  [/^bt[src]?$/, 'a bit test'],
  [/^(movs|cmps|stos|lods|scas|ins|outs)[bw]$/, '$1'],
  [/^loopn?e$/, 'loop'],
  [/^l[defgs]s$/, 'a far pointer load'],
  [/^([ls])[gi]dt$/, '$1gdt or $1idt'],
  [/^(pcmp[ei]str)[im]$/, '$1'],
];

/** The name shared by rows that an emulator would write as one routine. */
export const familyOf = byRow((row) => {
  const name = FAMILIES.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), row.names[0]);
  if (row.rules & Rule.Far && /^(jmp|call)$/.test(name)) return `${name} far`;
  const special = row.operands.find(({ kind }) => kind >= OperandKind.FixedSegment && kind <= OperandKind.Debug)?.kind;
  if (special === undefined) return name;
  return `${name} ${special === OperandKind.Control ? 'cr' : special === OperandKind.Debug ? 'dr' : 'sreg'}`;
});

/** The bits of reg and r/m that count, where both name vector registers of one kind. */
const registerReach = byRow(({ operands }) => {
  const has = (...kinds: OperandKind[]): boolean => kinds.every((kind) => operands.some((each) => each.kind === kind));
  return has(OperandKind.Xmm, OperandKind.XmmOrMemory) ? 15 : has(OperandKind.Mmx, OperandKind.MmxOrMemory) ? 7 : 0;
});

const RIP_RELATIVE = 5;

function operandTrait(instruction: InstructionShape): Trait | undefined {
  const { row, hasMemory, bytes, bits, count = 0, operandSize } = instruction;
  if (withoutSpareVexBits(bytes, bits)) return Trait.SpareVexBit;
  if (spareLengthAt(instruction) >= 0) return Trait.SpareLength;
  if (indexFourAt(instruction) >= 0) return Trait.IndexFour;
  if (count > countMask(operandSize)) return Trait.UnmaskedCount;
  const reach = hasMemory ? 0 : registerReach(row);
  if (reach === 0 && !(hasMemory && bits === 64 && row.immediates.length > 0 && row.encoding.modrm)) return undefined;
  const modrm = bytes[modrmOffset({ prefixLength: prefixCount(bytes, bits), bytes, row })];
  if (hasMemory) return (modrm & 0xc7) === RIP_RELATIVE ? Trait.RipAndImmediate : undefined;
  const insn = ((modrm >> 3) & 7) === (modrm & 7) ? decodePadded(bytes, bits) : undefined;
  return insn && ((insn.reg ^ insn.rm) & reach) === 0 ? Trait.EqualRegisters : undefined;
}

function traitsOf(instruction: InstructionShape): readonly Trait[] {
  const ofPrefixes = prefixTraits(instruction);
  const ofOperands = operandTrait(instruction);
  return ofOperands ? [...ofPrefixes, ofOperands] : ofPrefixes;
}

export interface Profiled {
  /** Of an invalid instruction, the one that it nearly is. */
  mnemonic: string;
  family: string;
  /** The most telling first. For an invalid instruction, what makes it so. */
  traits: readonly string[];
}

export function profileOf(instruction: InstructionShape): Profiled {
  const { row, bytes, bits, mnemonic } = instruction;
  if (row !== NO_ROW) return { mnemonic, family: familyOf(row), traits: traitsOf(instruction) };
  const tooLong = isTooLong(bytes, bits);
  const meant = tooLong ? decodePadded(bytes.subarray(Math.max(0, prefixCount(bytes, bits) - 1)), bits) : undefined;
  if (meant) return { mnemonic: meant.row.names[0], family: familyOf(meant.row), traits: [] };
  const miss = nearMiss(bytes, bits);
  return { mnemonic: miss.mnemonic, family: miss.row ? familyOf(miss.row) : miss.mnemonic, traits: [miss.invalidity] };
}

const formTags = new Map<number, string>();

/** Narrower than the family, so that steering away from a bug in one encoding leaves the others to the search. */
export function formTag({ row, operandSize, bits, bytes }: InstructionShape): string {
  const locked = isLocked(bytes, bits);
  const key = (row.index * 128 + bits + operandSize) * 2 + Number(locked);
  let tag = formTags.get(key);
  if (tag === undefined) {
    tag = `${row.index}/${operandSize}/${bits}${locked ? '/lock' : ''}`;
    formTags.set(key, tag);
  }
  return tag;
}

export const EXPAND_DOWN = 'an expand-down segment';

export function hasExpandDown(state: State): boolean {
  const telling = Attr.NotSystem | Attr.Code | Attr.DownOrConforming;
  for (let seg = Seg.Es; seg <= Seg.Gs; seg++)
    if ((attrOf(state, seg) & telling) === (telling & ~Attr.Code)) return true;
  return false;
}

export const OP_FAILS = 'an op fails';
export const STACK_FAULT = 'an x87 stack fault';
export const X87_UNMASKED = 'an unmasked x87 exception';

/** Everything that a bin's `avoid` may name, for the whole run. */
export function tagsOf({ instructions, check, vector, before, x87Events, opFails }: Trail): string[] {
  const tags = [vector === NONE && !opFails ? 'retires' : 'faults'];
  if (opFails) tags.push(OP_FAILS);
  for (const instruction of instructions) {
    const { family, traits } = profileOf(instruction);
    tags.push(family);
    tags.push(formTag(instruction));
    for (const trait of traits) tags.push(trait);
  }
  if (instructions.length > 1) tags.push('sequence');
  if (check !== Check.None) tags.push(check);
  if (x87Events & Fsw.StackFault) tags.push(STACK_FAULT);
  if (x87Events & Fsw.ErrorSummary) tags.push(X87_UNMASKED);
  if (hasExpandDown(before)) tags.push(EXPAND_DOWN);
  return tags;
}
