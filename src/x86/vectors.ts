import { Cr4, Xcr0 } from './architecture.js';
import type { Cpu } from './cpu.js';
import { NO_REGISTER } from './decode/instruction.js';
import type { Lanes, VectorValue } from './lanes.js';
import { Transfer, transferBlock } from './memory.js';
import { registerOf } from './operands.js';
import { type State, Word } from './state.js';
import { isMmx, OperandKind } from './tables/operand.js';
import { type Handler, Rule } from './tables/row.js';
import { stWord } from './x87-stack.js';

/** The vector operands of a row, be it MMX, SSE or VEX. */

const AVX_STATE = Xcr0.Sse | Xcr0.Avx;

export function isAvxEnabled(state: State): boolean {
  return (state[Word.Cr4] & Cr4.OsXsave) !== 0 && (state[Word.Xcr0] & AVX_STATE) === AVX_STATE;
}

/** The word of the state that holds one of a register's eight doublewords. */
export function vectorWord(register: number, lane: number): number {
  return (lane < 4 ? Word.Xmm : Word.YmmHigh) + register * 4 + (lane & 3);
}

export function getYmm(cpu: Cpu, register: number, out: VectorValue): VectorValue {
  const { state } = cpu;
  const { i32 } = out;
  for (let lane = 0; lane < 4; lane++) {
    i32[lane] = state[Word.Xmm + register * 4 + lane];
    i32[lane + 4] = state[Word.YmmHigh + register * 4 + lane];
  }
  return out;
}

/** Writes 16 or 32 bytes. After 16, a VEX instruction clears the upper half, and any other keeps it. */
export function setYmm(cpu: Cpu, register: number, value: Lanes, size: number): void {
  for (let lane = 0; lane < 4; lane++) cpu.set(Word.Xmm + register * 4 + lane, value.i32[lane]);
  if (!(cpu.insn.row.rules & Rule.Avx)) return;
  for (let lane = 0; lane < 4; lane++)
    cpu.set(Word.YmmHigh + register * 4 + lane, size === 32 ? value.i32[lane + 4] : 0);
}

/** TOP is 0 by now, and REX does not extend the number of an MMX register. */
function getMm(cpu: Cpu, register: number, out: VectorValue): VectorValue {
  out.clear().i32[0] = cpu.state[stWord(register)];
  out.i32[1] = cpu.state[stWord(register) + 1];
  return out;
}

function setMm(cpu: Cpu, register: number, value: Lanes): void {
  cpu.set(stWord(register), value.i32[0]);
  cpu.set(stWord(register) + 1, value.i32[1]);
  cpu.set(stWord(register) + 2, 0xffff);
}

function transferVector(cpu: Cpu, kind: Transfer, size: number): void {
  transferBlock(cpu, kind, size, size >= 16 && !(cpu.insn.row.rules & Rule.Unaligned) ? size : 1);
}

/** A register comes whole. Memory comes at the operand's width, zero-extended. */
export function loadVector(cpu: Cpu, position: number, out: VectorValue): VectorValue {
  const operand = cpu.insn.row.operands[position];
  const register = registerOf(cpu, operand);
  if (register !== NO_REGISTER) return isMmx(operand) ? getMm(cpu, register, out) : getYmm(cpu, register, out);
  transferVector(cpu, Transfer.Read, operand.width);
  const { i32 } = out.clear();
  for (let lane = 0; lane * 4 < operand.width; lane++) i32[lane] = cpu.dataWords[lane];
  i32[0] &= -1 >>> (32 - Math.min(operand.width, 4) * 8);
  return out;
}

/** 1 if vvvv names the first source, and 0 if the destination doubles as that. The second source follows it. */
export function firstSource({ insn }: Cpu): number {
  return insn.row.operands[1].kind === OperandKind.VexXmm ? 1 : 0;
}

export function loadFirst(cpu: Cpu, out: VectorValue): VectorValue {
  return loadVector(cpu, firstSource(cpu), out);
}

/** Also the only source of an instruction that has one. */
export function loadSecond(cpu: Cpu, out: VectorValue): VectorValue {
  return loadVector(cpu, firstSource(cpu) + 1, out);
}

/** Writes the first operand: a register whole, or memory at the operand's width. */
export function storeVector(cpu: Cpu, value: Lanes): void {
  const operand = cpu.insn.row.operands[0];
  const register = registerOf(cpu, operand);
  if (register === NO_REGISTER) {
    for (let lane = 0; lane < value.i32.length; lane++) cpu.dataWords[lane] = value.i32[lane];
    transferVector(cpu, Transfer.Write, operand.width);
  } else if (isMmx(operand)) setMm(cpu, register, value);
  else setYmm(cpu, register, value, operand.width);
}

/** Computes `result` from the sources `a` and `b` and the immediate. `half` is 1 for the upper half of a `ymm`. */
export type HalfOperation = (result: Lanes, a: Lanes, b: Lanes, control: number, half: number) => void;

/** Applies an operation to an MMX register, an `xmm`, or each half of a `ymm`. Storing in a lane wraps to its width. */
export function byHalves(compute: HalfOperation): Handler {
  return (cpu) => {
    const { insn, x, y, z } = cpu;
    const size = insn.row.vectorSize;
    loadFirst(cpu, x);
    loadSecond(cpu, y);
    for (let at = 0; at < size; at += 16)
      compute(z.part(at, size), x.part(at, size), y.part(at, size), insn.immediate.lo, at >> 4);
    storeVector(cpu, z);
  };
}
