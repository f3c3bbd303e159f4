import { Flag } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { carryAndOverflow, resultFlags } from '../flags.js';
import { load, loadToUpdate, store } from '../operands.js';
import type { Handler } from '../tables/row.js';
import type { U64 } from '../u64.js';

/** Shifts `value` in place by a masked count that is not zero, and sets the flags. */
type Shift = (cpu: Cpu, value: U64, count: number, size: number) => void;

function maskedCount(cpu: Cpu): number {
  const { row, operandSize } = cpu.insn;
  return load(cpu, row.operands.length - 1, cpu.b).lo & (operandSize === 8 ? 63 : 31);
}

/** A count of zero leaves the flags alone but still writes, so a 32-bit register loses its upper half. */
function shifting(shift: Shift): Handler {
  return (cpu) => {
    const value = loadToUpdate(cpu, cpu.a);
    const count = maskedCount(cpu);
    if (count !== 0) shift(cpu, value, count, cpu.insn.operandSize);
    store(cpu, 0, value);
  };
}

function setShiftFlags(cpu: Cpu, result: U64, size: number, carry: number, overflow: number): void {
  cpu.setFlags(Flag.Status, resultFlags(result, size) | carryAndOverflow(carry, overflow));
}

function setRotateFlags(cpu: Cpu, carry: number, overflow: number): void {
  cpu.setFlags(Flag.Carry | Flag.Overflow, carryAndOverflow(carry, overflow));
}

/** Shifts left by 1 to `size * 8`, filling from the top of `fill`, which is used up. */
function funnelLeft(value: U64, fill: U64, count: number, size: number): U64 {
  return value
    .shiftLeft(count)
    .or(fill.shiftRight(size * 8 - count))
    .truncate(size);
}

function funnelRight(value: U64, fill: U64, count: number, size: number): U64 {
  return value
    .shiftRight(count)
    .or(fill.shiftLeft(size * 8 - count))
    .truncate(size);
}

function rotateRight(cpu: Cpu, value: U64, count: number, size: number): U64 {
  const turn = count & (size * 8 - 1);
  return turn === 0 ? value : funnelRight(value, cpu.b.copy(value), turn, size);
}

export const shl: Handler = shifting((cpu, value, count, size) => {
  const carry = value.shiftLeft(count - 1).sign(size);
  value.shiftLeft(1).truncate(size);
  setShiftFlags(cpu, value, size, carry, carry ^ value.sign(size));
});

export const shr: Handler = shifting((cpu, value, count, size) => {
  const sign = value.sign(size);
  const carry = value.bit(count - 1);
  setShiftFlags(cpu, value.shiftRight(count), size, carry, sign);
});

export const sar: Handler = shifting((cpu, value, count, size) => {
  const carry = value.signExtend(size).bit(count - 1);
  setShiftFlags(cpu, value.shiftRightSigned(count).truncate(size), size, carry, 0);
});

export const rol: Handler = shifting((cpu, value, count, size) => {
  const carry = rotateRight(cpu, value, -count, size).bit(0);
  setRotateFlags(cpu, carry, carry ^ value.sign(size));
});

export const ror: Handler = shifting((cpu, value, count, size) => {
  const carry = rotateRight(cpu, value, count, size).sign(size);
  setRotateFlags(cpu, carry, carry ^ value.bit(size * 8 - 2));
});

export const rcl: Handler = shifting((cpu, value, count, size) => {
  const bits = size * 8;
  const turn = count % (bits + 1);
  if (turn === 0) return;
  const carry = value.bit(bits - turn);
  const fill = cpu.b
    .set(cpu.flags & Flag.Carry, 0)
    .shiftLeft(bits - 1)
    .or(cpu.c.copy(value).shiftRight(1));
  setRotateFlags(cpu, carry, carry ^ funnelLeft(value, fill, turn, size).sign(size));
});

export const rcr: Handler = shifting((cpu, value, count, size) => {
  const turn = count % (size * 8 + 1);
  if (turn === 0) return;
  const carry = value.bit(turn - 1);
  const overflow = value.sign(size) ^ (cpu.flags & Flag.Carry);
  funnelRight(
    value,
    cpu.b
      .copy(value)
      .shiftLeft(1)
      .offset(cpu.flags & Flag.Carry),
    turn,
    size,
  );
  setRotateFlags(cpu, carry, overflow);
});

function doubleShift(left: boolean): Handler {
  return shifting((cpu, value, maskedBy, size) => {
    const sign = value.sign(size);
    const fill = load(cpu, 1, cpu.b);
    let count = maskedBy;
    // A 16-bit count above 16 is undefined. Intel goes on into the destination again.
    if (count > size * 8) {
      const old = value.lo;
      value.copy(fill);
      fill.set(old, 0);
      count -= 16;
    }
    const carry = value.bit(left ? size * 8 - count : count - 1);
    (left ? funnelLeft : funnelRight)(value, fill, count, size);
    setShiftFlags(cpu, value, size, carry, sign ^ value.sign(size));
  });
}

export const shld: Handler = doubleShift(true);
export const shrd: Handler = doubleShift(false);

export function shlx(cpu: Cpu): void {
  store(cpu, 0, load(cpu, 1, cpu.a).shiftLeft(maskedCount(cpu)));
}

export function shrx(cpu: Cpu): void {
  store(cpu, 0, load(cpu, 1, cpu.a).shiftRight(maskedCount(cpu)));
}

export function sarx(cpu: Cpu): void {
  store(cpu, 0, load(cpu, 1, cpu.a).signExtend(cpu.insn.operandSize).shiftRightSigned(maskedCount(cpu)));
}

export function rorx(cpu: Cpu): void {
  store(cpu, 0, rotateRight(cpu, load(cpu, 1, cpu.a), maskedCount(cpu), cpu.insn.operandSize));
}
