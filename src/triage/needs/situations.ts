import { readRam } from '../../case/ram.js';
import { lastInstruction, type Reference } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { Attr, Cr4, Flag, Reg, Seg, SystemType } from '../../x86/architecture.js';
import { attrOf, Word } from '../../x86/state.js';
import { Rule } from '../../x86/tables/row.js';
import { decodePadded, isLocked, littleEndian, prefixCount, REPEATS } from '../anatomy.js';
import { familyOf } from '../traits.js';

/** What a case can be about beside its instruction. What a reduced case still has, its fault needs. */

/** What the findings of one bin share, beside the situation. */
export enum Sharing {
  Nothing,
  Symptom,
  Kin,
}

export interface Situation {
  name: string;
  shares: Sharing;
  /** The words for a title, if the run is in this situation. */
  phrase(run: Reference): string | false;
  /** It decides where an operand lies, so a fault that comes or goes is only a wrong address. */
  movesOperand?: boolean;
}

function isRepeated(run: Reference): boolean {
  const { row, bytes, bits } = lastInstruction(run);
  const prefixes = bytes.subarray(0, prefixCount(bytes, bits));
  return (row.rules & Rule.Repeatable) !== 0 && prefixes.some((byte) => REPEATS.includes(byte));
}

function hasFlag({ before }: Reference, flag: Flag): boolean {
  return (before[Word.Rflags] & flag) !== 0;
}

function dataRead({ accesses, testCase }: Reference): Uint8Array[] {
  return accesses
    .filter(({ write }) => !write)
    .map(({ start, length }) => readRam(testCase.initial.ram, start, Number(length)));
}

export function usesCallGate(run: Reference): boolean {
  if (!/^(jmp|call) far$/.test(familyOf(lastInstruction(run).row)) || /^(real|v86)$/.test(run.testCase.mode))
    return false;
  const types = [SystemType.CallGate, SystemType.CallGate16];
  const pointerReads = lastInstruction(run).hasMemory ? 1 : 0;
  const descriptor = dataRead(run).find((bytes, at) => at >= pointerReads && bytes.length >= 8);
  return descriptor !== undefined && types.includes(descriptor[5] & (Attr.NotSystem | Attr.Type));
}

function returnsOutward(run: Reference): boolean {
  const { testCase, accesses } = run;
  const { row, operandSize } = lastInstruction(run);
  if (!/^(retf|iret)$/.test(familyOf(row)) || /^(real|v86)$/.test(testCase.mode) || accesses.length === 0) return false;
  if (Number(run.final?.regs.rflags ?? 0n) & Flag.Virtual8086) return false;
  return (readRam(testCase.initial.ram, accesses[0].start + BigInt(operandSize), 1)[0] & 3) > testCase.cpl;
}

function stackBytes({ before, testCase }: Reference): number {
  return testCase.mode === 'long64' ? 8 : attrOf(before, Seg.Ss) & Attr.Big ? 4 : 2;
}

/** The bit offset of a bit test on memory, if that lies outside the operand. */
export function farBitOffset(run: Reference): 'immediate' | 'register' | undefined {
  const { row, bytes, bits, hasMemory, operandSize } = lastInstruction(run);
  const insn = hasMemory && familyOf(row) === 'a bit test' ? decodePadded(bytes, bits) : undefined;
  if (!insn) return undefined;
  if (row.immediates.length > 0) return bytes[bytes.length - 1] >= operandSize * 8 ? 'immediate' : undefined;
  const offset = littleEndian(new Uint8Array(run.before.buffer, run.before.byteOffset + insn.reg * 8, operandSize));
  return offset >= BigInt(operandSize * 8) ? 'register' : undefined;
}

function virtualInterrupts(run: Reference): string | false {
  const bit = run.testCase.mode === 'v86' ? Cr4.Vme : Cr4.Pvi;
  return (run.before[Word.Cr4] & bit) !== 0 && `under CR4.${bit === Cr4.Vme ? 'VME' : 'PVI'}`;
}

function mixedStack(run: Reference): string | false {
  const { row, addressSize } = lastInstruction(run);
  const stack = stackBytes(run);
  const usesStack = (demandsOf(row).pointers & (1 << Reg.Sp)) !== 0;
  return usesStack && stack !== addressSize && `with ${addressSize * 8}-bit addresses on a ${stack * 8}-bit stack`;
}

/** The most telling first. */
const SITUATIONS: readonly Situation[] = [
  {
    name: 'rep under the trap flag',
    shares: Sharing.Nothing,
    phrase: (run) => isRepeated(run) && hasFlag(run, Flag.Trap) && 'with rep under the trap flag',
  },
  { name: 'virtual interrupts', shares: Sharing.Nothing, phrase: virtualInterrupts },
  { name: 'call gate', shares: Sharing.Nothing, phrase: (run) => usesCallGate(run) && 'through a call gate' },
  { name: 'outer ring', shares: Sharing.Nothing, phrase: (run) => returnsOutward(run) && 'to an outer ring' },
  {
    name: 'immediate bit offset',
    shares: Sharing.Nothing,
    movesOperand: true,
    phrase: (run) =>
      farBitOffset(run) === 'immediate' && `with an immediate of ${lastInstruction(run).operandSize * 8} or more`,
  },
  {
    name: 'register bit offset',
    shares: Sharing.Nothing,
    movesOperand: true,
    phrase: (run) => farBitOffset(run) === 'register' && 'with a bit offset outside its operand',
  },
  { name: 'stack width', shares: Sharing.Nothing, movesOperand: true, phrase: mixedStack },
  { name: 'trap flag', shares: Sharing.Symptom, phrase: (run) => hasFlag(run, Flag.Trap) && 'under the trap flag' },
  {
    name: 'direction flag',
    shares: Sharing.Kin,
    movesOperand: true,
    phrase: (run) =>
      (lastInstruction(run).row.rules & Rule.Repeatable) !== 0 && hasFlag(run, Flag.Direction) && 'with DF set',
  },
  {
    name: 'lock',
    shares: Sharing.Symptom,
    phrase: (run) => isLocked(lastInstruction(run).bytes, lastInstruction(run).bits) && 'under lock',
  },
];

/** It is no situation, since any of those tells more. */
export function repetition(run: Reference): string | false {
  return isRepeated(run) && 'with rep';
}

export function situationOf(run: Reference): Situation | undefined {
  return SITUATIONS.find(({ phrase }) => phrase(run));
}
