import { Reg } from '../x86/architecture.js';
import { type Instruction, NO_REGISTER } from '../x86/decode/instruction.js';
import { isMmx, type Operand, OperandKind } from '../x86/tables/operand.js';
import { VectorRule } from '../x86/tables/vector-rule.js';

/** Which registers a decoded instruction names, for those who have no `Cpu`. */

export function isGather({ row }: Instruction): boolean {
  return (row.vectorRules & VectorRule.vsib) !== 0;
}

/** The general register that indexes the memory operand, if any does. */
export function generalIndex(insn: Instruction): number {
  return isGather(insn) ? NO_REGISTER : insn.index;
}

/** As a mask, the general registers among the explicit operands. */
export function generalOperands(insn: Instruction): number {
  const { operands } = insn.row;
  let registers = 0;
  for (let position = 0; position < operands.length; position++) {
    const { kind } = operands[position];
    if (kind > OperandKind.VexRegister || (insn.hasMemory && kind === OperandKind.RegisterOrMemory)) continue;
    const register = kind === OperandKind.Register ? insn.reg : kind === OperandKind.VexRegister ? insn.vvvv : insn.rm;
    registers |= 1 << (insn.operandSize === 1 && insn.rex === 0 ? register & 3 : register);
  }
  return registers;
}

/** Of a gather. The number that elsewhere means no index is a register like any other. */
export function vectorIndex({ index }: Instruction): number {
  return index === NO_REGISTER ? Reg.Sp : index;
}

/** The register of a vector or MMX operand, unless that is in memory. */
export function vectorRegister(insn: Instruction, operand: Operand, long: boolean): number {
  const { kind } = operand;
  if (kind === OperandKind.VexXmm) return insn.vvvv;
  if (kind === OperandKind.ImmediateXmm) return (insn.immediate.lo >> 4) & (long ? 15 : 7);
  const inReg = kind === OperandKind.Xmm || kind === OperandKind.Mmx;
  if (!inReg && insn.hasMemory) return NO_REGISTER;
  return (inReg ? insn.reg : insn.rm) & (isMmx(operand) ? 7 : 15);
}
