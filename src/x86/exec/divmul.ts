import { Flag, Reg, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { getRegister, load, setHighByte, setRegister, store } from '../operands.js';
import type { Handler } from '../tables/row.js';

/** The value of the low `bits` bits, signed or not. */
type Reading = (bits: number, value: bigint) => bigint;

function operand(cpu: Cpu, position: number, as: Reading): bigint {
  return as(cpu.insn.operandSize * 8, load(cpu, position, cpu.a).toBigInt());
}

function register(cpu: Cpu, number: Reg, size: number): bigint {
  return getRegister(cpu, number, size, cpu.a).toBigInt();
}

/** Writes `ah:al`, or `dx:ax` at any wider size. */
function setDouble(cpu: Cpu, high: bigint, low: bigint): void {
  const size = cpu.insn.operandSize;
  setRegister(cpu, Reg.Ax, size, cpu.a.fromBigInt(low));
  if (size === 1) setHighByte(cpu, Reg.Ax, cpu.a.fromBigInt(high).lo);
  else setRegister(cpu, Reg.Dx, size, cpu.a.fromBigInt(high));
}

function flagOverflow(cpu: Cpu, product: bigint, as: Reading): void {
  const overflow = Flag.Carry | Flag.Overflow;
  cpu.setFlags(overflow, as(cpu.insn.operandSize * 8, product) === product ? 0 : overflow);
}

function multiplyAccumulator(as: Reading): Handler {
  return (cpu) => {
    const size = cpu.insn.operandSize;
    const product = operand(cpu, 0, as) * as(size * 8, register(cpu, Reg.Ax, size));
    setDouble(cpu, product >> BigInt(size * 8), product);
    flagOverflow(cpu, product, as);
  };
}

function divide(as: Reading): Handler {
  return (cpu) => {
    const size = cpu.insn.operandSize;
    const bits = size * 8;
    const divisor = operand(cpu, 0, as);
    if (divisor === 0n) {
      cpu.raise(Vector.DivideError);
      return;
    }
    const double =
      size === 1
        ? register(cpu, Reg.Ax, 2)
        : (register(cpu, Reg.Dx, size) << BigInt(bits)) | register(cpu, Reg.Ax, size);
    const dividend = as(bits * 2, double);
    const quotient = dividend / divisor;
    if (as(bits, quotient) !== quotient) cpu.raise(Vector.DivideError);
    setDouble(cpu, dividend % divisor, quotient);
  };
}

export const mul: Handler = multiplyAccumulator(BigInt.asUintN);
export const imul: Handler = multiplyAccumulator(BigInt.asIntN);
export const div: Handler = divide(BigInt.asUintN);
export const idiv: Handler = divide(BigInt.asIntN);

/** `imul` with two or three operands: the last two are the factors. */
export function imulTruncating(cpu: Cpu): void {
  const last = cpu.insn.row.operands.length - 1;
  const product = operand(cpu, last - 1, BigInt.asIntN) * operand(cpu, last, BigInt.asIntN);
  store(cpu, 0, cpu.a.fromBigInt(product));
  flagOverflow(cpu, product, BigInt.asIntN);
}

export function mulx(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  const product = operand(cpu, 2, BigInt.asUintN) * register(cpu, Reg.Dx, size);
  // The high half goes last, so it wins when both destinations are one register.
  store(cpu, 1, cpu.a.fromBigInt(product));
  store(cpu, 0, cpu.a.fromBigInt(product >> BigInt(size * 8)));
}
