import { Flag } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { resultFlags } from '../flags.js';
import { load, store } from '../operands.js';
import type { Handler } from '../tables/row.js';
import type { U64 } from '../u64.js';

function finish(cpu: Cpu, result: U64, carry: boolean): void {
  const size = cpu.insn.operandSize;
  cpu.setFlags(Flag.Status, resultFlags(result.truncate(size), size) | Number(carry));
  store(cpu, 0, result);
}

function keepLowBits(value: U64, count: number): U64 {
  if (count === 0) return value.set(0, 0);
  return count >= 64 ? value : value.shiftLeft(64 - count).shiftRight(64 - count);
}

export function andn(cpu: Cpu): void {
  const inverted = load(cpu, 1, cpu.a);
  const value = load(cpu, 2, cpu.b);
  finish(cpu, value.set(~inverted.lo & value.lo, ~inverted.hi & value.hi), false);
}

export function bextr(cpu: Cpu): void {
  const value = load(cpu, 1, cpu.a);
  const control = load(cpu, 2, cpu.b).lo;
  const start = control & 0xff;
  finish(cpu, start >= 64 ? value.set(0, 0) : keepLowBits(value.shiftRight(start), (control >> 8) & 0xff), false);
}

export function bzhi(cpu: Cpu): void {
  const count = load(cpu, 2, cpu.b).lo & 0xff;
  finish(cpu, keepLowBits(load(cpu, 1, cpu.a), count), count >= cpu.insn.operandSize * 8);
}

/** Combines the source with the source minus one. */
function lowestSetBit(combine: (word: number, less: number) => number, carryIfZero: boolean): Handler {
  return (cpu) => {
    const value = load(cpu, 1, cpu.a);
    const less = cpu.b.copy(value).offset(-1);
    finish(cpu, less.set(combine(value.lo, less.lo), combine(value.hi, less.hi)), value.isZero() === carryIfZero);
  };
}

export const blsr: Handler = lowestSetBit((word, less) => word & less, true);
export const blsmsk: Handler = lowestSetBit((word, less) => word ^ less, true);
export const blsi: Handler = lowestSetBit((word, less) => word & ~less, false);

/** `pdep` spreads the low bits out to where the mask has ones, and `pext` gathers them back. */
function throughMask(deposit: boolean): Handler {
  return (cpu) => {
    const value = load(cpu, 1, cpu.a);
    const mask = load(cpu, 2, cpu.b);
    const result = cpu.c.set(0, 0);
    let packed = 0;
    for (let spread = 0; spread < 64; spread++) {
      const taken = mask.bit(spread);
      result.or(cpu.d.set(value.bit(deposit ? packed : spread) & taken, 0).shiftLeft(deposit ? spread : packed));
      packed += taken;
    }
    store(cpu, 0, result);
  };
}

export const pdep: Handler = throughMask(true);
export const pext: Handler = throughMask(false);
