import { NONE } from '../case/flat.js';
import type { InstructionShape, Trail } from '../harness/reference.js';
import { Attr, Seg } from '../x86/architecture.js';
import { Check } from '../x86/check.js';
import { Rex } from '../x86/decode/instruction.js';
import { attrOf, type State } from '../x86/state.js';
import { byRow } from '../x86/tables/by-row.js';
import { accepts, Field } from '../x86/tables/encoding.js';
import { NO_ROW } from '../x86/tables/index.js';
import { OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule, Sizing } from '../x86/tables/row.js';
import { Fsw } from '../x86/x87-stack.js';
import {
  ADDRESS_SIZE,
  countMask,
  decodePadded,
  indexFourAt,
  isLocked,
  isRex,
  isTooLong,
  modrmOffset,
  nearMiss,
  OPERAND_SIZE,
  OVERRIDES,
  prefixCount,
  REPEATS,
  spareLengthAt,
  withoutSpareVexBits,
} from './anatomy.js';

/**
 * Traits are things that an instruction of any kind can have. In a case from which everything else has been taken
 * away, a trait that is left is one that the bug needs. None of them knows any emulator.
 */
export enum Trait {
  StrayRex = 'REX before another prefix',
  TwoRepeats = 'both f2 and f3',
  TwoOverrides = 'more than one segment override',
  Doubled = 'a prefix given twice',
  SizeWithMandatory = '66 beside a mandatory f2 or f3',
  SizeWithRexW = '66 beside REX.W',
  SpareRepeat = 'a needless f2 or f3',
  SpareOperandSize = 'a needless 66',
  SpareAddressSize = 'a needless 67',
  SpareOverride = 'a needless segment override',
  SpareRexW = 'a needless REX.W',
  RexOnMmx = 'REX.R or REX.B on an MMX register',
  SpareVexBit = 'a VEX bit that only 64-bit mode reads',
  SpareLength = 'a needless VEX.L',
  IndexFour = 'vector register 4 as index',
  UnmaskedCount = 'a shift count that needs masking',
  RipAndImmediate = 'a rip-relative address before an immediate',
  EqualRegisters = 'one vector register as both operands',
}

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

const NO_TRAITS: readonly Trait[] = [];
/** Most instructions have only the prefixes that their row asks for, and few of those sets differ. */
const knownTraits = byRow(() => new Map<number, Trait[]>());
const MOST_KNOWN_A_ROW = 512;

function prefixTraits({ bytes, bits, row, hasMemory }: InstructionShape): readonly Trait[] {
  const length = prefixCount(bytes, bits);
  if (length === 0) return NO_TRAITS;
  let key = -1;
  if (length <= 3) {
    key = (hasMemory ? 2 : 0) | (bits === 64 ? 1 : 0);
    for (let at = 0; at < length; at++) key |= bytes[at] << (2 + at * 8);
  }
  const known = knownTraits(row);
  let traits = known.get(key);
  if (traits) return traits;
  traits = traitsOfPrefixes(Array.from(bytes.subarray(0, length)), bits, row, hasMemory);
  if (key >= 0 && known.size < MOST_KNOWN_A_ROW) known.set(key, traits);
  return traits;
}

function traitsOfPrefixes(prefixes: readonly number[], bits: number, row: Row, hasMemory: boolean): Trait[] {
  const count = (set: readonly number[]): number => new Set(prefixes.filter((byte) => set.includes(byte))).size;
  const last = prefixes[prefixes.length - 1];
  const wide = isRex(last, bits) && (last & Rex.W) !== 0;
  const sized = row.sizing === Sizing.Full || row.sizing === Sizing.WordOrDword;
  const mandatory = !accepts(row.encoding, Field.Prefix, 0);
  const [size, repeats, overrides] = [prefixes.includes(OPERAND_SIZE), count(REPEATS), count(OVERRIDES)];
  const addresses =
    hasMemory ||
    row.rules & (Rule.Repeatable | Rule.NamedByAddress) ||
    /^(xlatb|v?maskmovdqu|maskmovq)$/.test(row.names[0]);
  const ignoredOverride = bits === 64 && count(OVERRIDES.slice(0, 4)) > 0;
  const mmxBits = row.operands.reduce(
    (sum, { kind }) =>
      sum | (kind === OperandKind.Mmx ? Rex.R : kind === OperandKind.MmxOrMemory && !hasMemory ? Rex.B : 0),
    0,
  );
  const present: Record<string, unknown> = {
    [Trait.RexOnMmx]: isRex(last, bits) && last & mmxBits,
    [Trait.StrayRex]: prefixes.slice(0, -1).some((byte) => isRex(byte, bits)),
    [Trait.TwoRepeats]: repeats > 1,
    [Trait.TwoOverrides]: overrides > 1,
    [Trait.Doubled]: new Set(prefixes).size < prefixes.length,
    [Trait.SizeWithMandatory]: size && repeats > 0 && mandatory,
    [Trait.SizeWithRexW]: size && wide && sized,
    [Trait.SpareRepeat]: repeats > 0 && !mandatory && !(row.rules & Rule.Repeatable),
    [Trait.SpareOperandSize]: size && !mandatory && (!sized || (bits === 64 && row.rules & Rule.Force64)),
    [Trait.SpareAddressSize]: prefixes.includes(ADDRESS_SIZE) && !addresses,
    [Trait.SpareOverride]: ignoredOverride || (overrides > 0 && !addresses),
    [Trait.SpareRexW]: wide && (row.sizing === Sizing.None || row.sizing === Sizing.Byte || row.rules & Rule.X87),
  };
  return Object.values(Trait).filter((trait) => present[trait]);
}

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
