import type { InstructionShape } from '../harness/reference.js';
import { Rex } from '../x86/decode/instruction.js';
import { byRow } from '../x86/tables/by-row.js';
import { accepts, Field } from '../x86/tables/encoding.js';
import { OperandKind } from '../x86/tables/operand.js';
import { Rule, Sizing } from '../x86/tables/row.js';
import { ADDRESS_SIZE, isRex, OPERAND_SIZE, OVERRIDES, prefixCount, REPEATS } from './anatomy.js';
import { Trait } from './trait.js';

/** The traits that lie in an instruction's prefixes. Steering asks for those of every run. */

/** Which prefixes mean something to a row. */
const usesOf = byRow(({ sizing, encoding, rules, names, operands }) => {
  const has = (wanted: OperandKind): boolean => operands.some(({ kind }) => kind === wanted);
  return {
    sized: sizing === Sizing.Full || sizing === Sizing.WordOrDword,
    mandatory: !accepts(encoding, Field.Prefix, 0),
    addresses:
      (rules & (Rule.Repeatable | Rule.NamedByAddress)) !== 0 || /^(xlatb|v?maskmovdqu|maskmovq)$/.test(names[0]),
    ignoresW: sizing === Sizing.None || sizing === Sizing.Byte || (rules & Rule.X87) !== 0,
    mmxInReg: has(OperandKind.Mmx) ? Rex.R : 0,
    mmxInRm: has(OperandKind.MmxOrMemory) ? Rex.B : 0,
  };
});

/** A set of these prefixes is a number, with a bit for each. */
const TELLING = [OPERAND_SIZE, ADDRESS_SIZE, ...REPEATS, ...OVERRIDES];
const BIT_OF = new Uint16Array(256).map((_, byte) => (TELLING.includes(byte) ? 1 << TELLING.indexOf(byte) : 0));

function setOf(prefixes: readonly number[]): number {
  return prefixes.reduce((set, byte) => set | BIT_OF[byte], 0);
}

const ANY_REPEAT = setOf(REPEATS);
const ANY_OVERRIDE = setOf(OVERRIDES);
const IGNORED_IN_64_BITS = setOf(OVERRIDES.slice(0, 4));
const NO_TRAITS: readonly Trait[] = [];

function hasSeveral(set: number): boolean {
  return (set & (set - 1)) !== 0;
}

/** The most telling first. */
export function prefixTraits({ bytes, bits, row, hasMemory }: InstructionShape): readonly Trait[] {
  const length = prefixCount(bytes, bits);
  if (length === 0) return NO_TRAITS;
  let present = 0;
  let strayRex = false;
  let doubled = false;
  for (let at = 0; at < length; at++) {
    present |= BIT_OF[bytes[at]];
    strayRex ||= at < length - 1 && isRex(bytes[at], bits);
    for (let earlier = 0; earlier < at; earlier++) doubled ||= bytes[earlier] === bytes[at];
  }
  const uses = usesOf(row);
  const { sized, mandatory } = uses;
  const rex = isRex(bytes[length - 1], bits) ? bytes[length - 1] : 0;
  const size = present & BIT_OF[OPERAND_SIZE];
  const repeats = present & ANY_REPEAT;
  const addresses = hasMemory || uses.addresses;
  const spareOverrides = !addresses ? ANY_OVERRIDE : bits === 64 ? IGNORED_IN_64_BITS : 0;

  const traits: Trait[] = [];
  if (strayRex) traits.push(Trait.StrayRex);
  if (hasSeveral(repeats)) traits.push(Trait.TwoRepeats);
  if (hasSeveral(present & ANY_OVERRIDE)) traits.push(Trait.TwoOverrides);
  if (doubled) traits.push(Trait.Doubled);
  if (size && repeats && mandatory) traits.push(Trait.SizeWithMandatory);
  if (size && rex & Rex.W && sized) traits.push(Trait.SizeWithRexW);
  if (repeats && !mandatory && !(row.rules & Rule.Repeatable)) traits.push(Trait.SpareRepeat);
  if (size && !mandatory && (!sized || (bits === 64 && row.rules & Rule.Force64))) traits.push(Trait.SpareOperandSize);
  if (present & BIT_OF[ADDRESS_SIZE] && !addresses) traits.push(Trait.SpareAddressSize);
  if (present & spareOverrides) traits.push(Trait.SpareOverride);
  if (rex & Rex.W && uses.ignoresW) traits.push(Trait.SpareRexW);
  if (rex & (uses.mmxInReg | (hasMemory ? 0 : uses.mmxInRm))) traits.push(Trait.RexOnMmx);
  return traits;
}
