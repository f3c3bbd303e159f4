import { Flag, Reg } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { add, resultFlags, subtract } from '../flags.js';
import { getRegister, load, loadToUpdate, setRegister, setRegisterLow, store } from '../operands.js';
import type { Handler } from '../tables/row.js';
import type { U64 } from '../u64.js';

/** Computes `a = a op b`, given the carry flag, and returns the status flags. */
type Operation = (a: U64, b: U64, carry: number, size: number) => number;

const plus: Operation = (a, b, _, size) => add(a, b, 0, size);
const minus: Operation = (a, b, _, size) => subtract(a, b, 0, size);
const both: Operation = (a, b, _, size) => resultFlags(a.set(a.lo & b.lo, a.hi & b.hi), size);
const either: Operation = (a, b, _, size) => resultFlags(a.or(b), size);
const differing: Operation = (a, b, _, size) => resultFlags(a.set(a.lo ^ b.lo, a.hi ^ b.hi), size);

function update(operation: Operation): Handler {
  return (cpu) => {
    const a = loadToUpdate(cpu, cpu.a);
    cpu.setFlags(Flag.Status, operation(a, load(cpu, 1, cpu.b), cpu.flags & Flag.Carry, cpu.insn.operandSize));
    store(cpu, 0, a);
  };
}

function flagsOnly(operation: Operation): Handler {
  return (cpu) => {
    cpu.setFlags(Flag.Status, operation(load(cpu, 0, cpu.a), load(cpu, 1, cpu.b), 0, cpu.insn.operandSize));
  };
}

function byOne(operation: Operation): Handler {
  return (cpu) => {
    const a = loadToUpdate(cpu, cpu.a);
    cpu.setFlags(Flag.Status & ~Flag.Carry, operation(a, cpu.b.set(1, 0), 0, cpu.insn.operandSize));
    store(cpu, 0, a);
  };
}

/** In opcode order. */
export const ALU: Readonly<Record<string, Handler>> = {
  add: update(plus),
  or: update(either),
  adc: update(add),
  sbb: update(subtract),
  and: update(both),
  sub: update(minus),
  xor: update(differing),
  cmp: flagsOnly(minus),
};

export const test: Handler = flagsOnly(both);
export const inc: Handler = byOne(plus);
export const dec: Handler = byOne(minus);

export function not(cpu: Cpu): void {
  const a = loadToUpdate(cpu, cpu.a);
  store(cpu, 0, a.set(~a.lo, ~a.hi));
}

export function neg(cpu: Cpu): void {
  const result = cpu.a.set(0, 0);
  cpu.setFlags(Flag.Status, subtract(result, loadToUpdate(cpu, cpu.b), 0, cpu.insn.operandSize));
  store(cpu, 0, result);
}

/** `adcx` and `adox`: an addition whose carry goes in and out through one flag. */
export function addThrough(flag: Flag): Handler {
  return (cpu) => {
    const sum = load(cpu, 0, cpu.a);
    const flags = add(sum, load(cpu, 1, cpu.b), cpu.flags & flag ? 1 : 0, cpu.insn.operandSize);
    cpu.setFlags(flag, (flags & Flag.Carry) * flag);
    store(cpu, 0, sum);
  };
}

/** `cbw`, `cwde` and `cdqe`. */
export function extendAccumulator(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  setRegister(cpu, Reg.Ax, size, getRegister(cpu, Reg.Ax, size, cpu.a).signExtend(size >> 1));
}

/** `cwd`, `cdq` and `cqo`. */
export function extendIntoDx(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  const fill = -getRegister(cpu, Reg.Ax, size, cpu.a).sign(size);
  setRegister(cpu, Reg.Dx, size, cpu.a.set(fill, fill));
}

export function salc(cpu: Cpu): void {
  setRegisterLow(cpu, Reg.Ax, 1, -(cpu.flags & Flag.Carry));
}
