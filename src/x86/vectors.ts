import type { Cpu } from './cpu.js';
import { NO_REGISTER } from './decode/instruction.js';
import type { Lanes } from './lanes.js';
import { Transfer, transferBlock } from './memory.js';
import { registerOf } from './operands.js';
import { Word } from './state.js';
import { Rule } from './tables/row.js';

/** The vector operands of a row. */

export function getXmm(cpu: Cpu, register: number, out: Lanes): Lanes {
  const word = Word.Xmm + register * 4;
  for (let lane = 0; lane < 4; lane++) out.i32[lane] = cpu.state[word + lane];
  return out;
}

export function setXmm(cpu: Cpu, register: number, value: Lanes): void {
  const word = Word.Xmm + register * 4;
  for (let lane = 0; lane < 4; lane++) cpu.set(word + lane, value.i32[lane]);
}

function transferVector(cpu: Cpu, kind: Transfer, size: number): void {
  transferBlock(cpu, kind, size, size === 16 && !(cpu.insn.row.rules & Rule.Unaligned) ? 16 : 1);
}

/** A register comes whole. Memory comes at the operand's width, zero-extended. */
export function loadVector(cpu: Cpu, position: number, out: Lanes): Lanes {
  const operand = cpu.insn.row.operands[position];
  const register = registerOf(cpu, operand);
  if (register !== NO_REGISTER) return getXmm(cpu, register, out);
  transferVector(cpu, Transfer.Read, operand.width);
  out.clear();
  for (let byte = 0; byte < operand.width; byte++) out.u8[byte] = cpu.data[byte];
  return out;
}

/** Writes the first operand: a register whole, or memory at the operand's width. */
export function storeVector(cpu: Cpu, value: Lanes): void {
  const operand = cpu.insn.row.operands[0];
  const register = registerOf(cpu, operand);
  if (register !== NO_REGISTER) setXmm(cpu, register, value);
  else {
    cpu.data.set(value.u8);
    transferVector(cpu, Transfer.Write, operand.width);
  }
}
