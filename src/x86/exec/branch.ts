import { Flag, Reg, Seg } from '../architecture.js';
import { Check } from '../check.js';
import type { Cpu } from '../cpu.js';
import { conditionHolds } from '../flags.js';
import { advanceRegister, getRegister, load } from '../operands.js';
import { advanceStack, pop, push } from '../stack.js';
import { limitOf, Word } from '../state.js';
import { OperandKind } from '../tables/operand.js';
import type { Handler } from '../tables/row.js';
import type { U64 } from '../u64.js';

/** Sets `rip`. A target beyond the limit of `cs`, or not canonical, faults on the branch itself. */
export function jumpTo(cpu: Cpu, target: U64): void {
  if (cpu.is64) {
    if (!target.isCanonical()) cpu.protectionFault(0, Check.BranchCanonical);
  } else if (target.lo >>> 0 > limitOf(cpu.state, Seg.Cs)) cpu.protectionFault(0, Check.BranchLimit);
  cpu.setWide(Word.Rip, target);
}

export function jmp(cpu: Cpu): void {
  const { row, immediate, operandSize } = cpu.insn;
  if (row.operands[0].kind !== OperandKind.Relative) jumpTo(cpu, load(cpu, 0, cpu.a));
  else jumpTo(cpu, cpu.getWide(Word.Rip, cpu.a).add(immediate.lo, immediate.hi).truncate(operandSize));
}

export function jcc(cpu: Cpu): void {
  if (conditionHolds(cpu.insn.opcode, cpu.flags)) jmp(cpu);
}

export function call(cpu: Cpu): void {
  const next = cpu.getWide(Word.Rip, cpu.b);
  jmp(cpu);
  push(cpu, cpu.insn.operandSize, next);
}

/** The bytes of arguments that a `ret` releases. */
export function released({ insn }: Cpu): number {
  return insn.row.operands.length > 0 ? insn.immediate.lo : 0;
}

export function ret(cpu: Cpu): void {
  jumpTo(cpu, pop(cpu, cpu.insn.operandSize, cpu.a));
  advanceStack(cpu, released(cpu));
}

function countIsZero(cpu: Cpu): boolean {
  return getRegister(cpu, Reg.Cx, cpu.insn.addressSize, cpu.a).isZero();
}

export function jcxz(cpu: Cpu): void {
  if (countIsZero(cpu)) jmp(cpu);
}

function loopWhile(mask: number, wanted: number): Handler {
  return (cpu) => {
    advanceRegister(cpu, Reg.Cx, cpu.insn.addressSize, -1);
    if (!countIsZero(cpu) && (cpu.flags & mask) === wanted) jmp(cpu);
  };
}

export const loop: Handler = loopWhile(0, 0);
export const loope: Handler = loopWhile(Flag.Zero, Flag.Zero);
export const loopne: Handler = loopWhile(Flag.Zero, 0);
