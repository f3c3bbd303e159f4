import { Flag, Reg, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { resultFlags } from '../flags.js';
import { low32, setRegisterLow } from '../operands.js';
import type { Handler } from '../tables/row.js';

function flagsOfAl(cpu: Cpu): number {
  return resultFlags(cpu.a.set(low32(cpu, Reg.Ax) & 0xff, 0), 1);
}

function lowDigitIsOff(cpu: Cpu): boolean {
  return (low32(cpu, Reg.Ax) & 0xf) > 9 || (cpu.flags & Flag.Adjust) !== 0;
}

/** `daa` (+1) and `das` (-1). */
export function adjustPacked(direction: number): Handler {
  return (cpu) => {
    const old = low32(cpu, Reg.Ax) & 0xff;
    let al = old;
    let flags = 0;
    if (lowDigitIsOff(cpu)) {
      al += 6 * direction;
      flags = Flag.Adjust | ((al >> 8) & Flag.Carry);
    }
    if (old > 0x99 || cpu.flags & Flag.Carry) {
      al += 0x60 * direction;
      flags |= Flag.Carry;
    }
    setRegisterLow(cpu, Reg.Ax, 1, al);
    cpu.setFlags(Flag.Status, flags | flagsOfAl(cpu));
  };
}

/** `aaa` (+1) and `aas` (-1). */
export function adjustUnpacked(direction: number): Handler {
  return (cpu) => {
    const off = lowDigitIsOff(cpu);
    setRegisterLow(cpu, Reg.Ax, 2, (low32(cpu, Reg.Ax) + (off ? 0x106 * direction : 0)) & 0xff0f);
    cpu.setFlags(Flag.Status, (off ? Flag.Adjust | Flag.Carry : 0) | flagsOfAl(cpu));
  };
}

export function aam(cpu: Cpu): void {
  const base = cpu.insn.immediate.lo;
  const al = low32(cpu, Reg.Ax) & 0xff;
  if (base === 0) cpu.raise(Vector.DivideError);
  else setRegisterLow(cpu, Reg.Ax, 2, ((al / base) << 8) | (al % base));
  cpu.setFlags(Flag.Status, flagsOfAl(cpu));
}

export function aad(cpu: Cpu): void {
  const ax = low32(cpu, Reg.Ax) & 0xffff;
  setRegisterLow(cpu, Reg.Ax, 2, (ax + (ax >> 8) * cpu.insn.immediate.lo) & 0xff);
  cpu.setFlags(Flag.Status, flagsOfAl(cpu));
}
