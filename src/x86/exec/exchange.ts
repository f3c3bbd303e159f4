import { Flag, Reg } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { add, subtract } from '../flags.js';
import { Transfer, transferBlock } from '../memory.js';
import { getRegister, load, loadToUpdate, setRegister, store } from '../operands.js';

/** With memory, `xchg` is locked even without the prefix. */
export function xchg(cpu: Cpu): void {
  const old = loadToUpdate(cpu, cpu.a);
  store(cpu, 0, load(cpu, 1, cpu.b), true);
  store(cpu, 1, old);
}

export function xadd(cpu: Cpu): void {
  const old = loadToUpdate(cpu, cpu.a);
  const sum = load(cpu, 1, cpu.b);
  cpu.setFlags(Flag.Status, add(sum, old, 0, cpu.insn.operandSize));
  // The sum goes last, so it wins when both operands are one register.
  store(cpu, 1, old);
  store(cpu, 0, sum);
}

export function cmpxchg(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  const old = loadToUpdate(cpu, cpu.a);
  cpu.setFlags(Flag.Status, subtract(getRegister(cpu, Reg.Ax, size, cpu.b), old, 0, size));
  if (cpu.flags & Flag.Zero) store(cpu, 0, load(cpu, 1, cpu.b));
  else {
    // Memory is written back unchanged. A register is not, so it keeps its upper half.
    if (cpu.insn.hasMemory) store(cpu, 0, old);
    setRegister(cpu, Reg.Ax, size, old);
  }
}

/** `cmpxchg8b` and `cmpxchg16b`. */
export function cmpxchgPair(cpu: Cpu): void {
  const { data, insn } = cpu;
  const half = insn.operandSize;
  const alignment = half === 8 ? 16 : 1;
  transferBlock(cpu, Transfer.ReadToUpdate, half * 2, alignment);
  const low = cpu.a.fromBytes(data, 0, half);
  const high = cpu.b.fromBytes(data, half, half);
  const equal = low.equals(getRegister(cpu, Reg.Ax, half, cpu.c)) && high.equals(getRegister(cpu, Reg.Dx, half, cpu.c));
  if (equal) {
    getRegister(cpu, Reg.Bx, half, cpu.c).toBytes(data, 0);
    getRegister(cpu, Reg.Cx, half, cpu.c).toBytes(data, half);
  } else {
    setRegister(cpu, Reg.Ax, half, low);
    setRegister(cpu, Reg.Dx, half, high);
  }
  transferBlock(cpu, insn.lock ? Transfer.Exchange : Transfer.Write, half * 2, alignment);
  cpu.setFlags(Flag.Zero, equal ? Flag.Zero : 0);
}
