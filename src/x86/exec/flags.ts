import { Cr4, Flag, Mode, Reg } from '../architecture.js';
import { Check } from '../check.js';
import type { Cpu } from '../cpu.js';
import { low32, setHighByte } from '../operands.js';
import { pop, push } from '../stack.js';
import { Shadow, Word } from '../state.js';
import type { Handler } from '../tables/row.js';

const IN_AH = Flag.Status & 0xff;

export function setFlag(flag: Flag, value: boolean): Handler {
  const bits = value ? flag : 0;
  return (cpu) => cpu.setFlags(flag, bits);
}

export function cmc(cpu: Cpu): void {
  cpu.setFlags(Flag.Carry, ~cpu.flags);
}

export function lahf(cpu: Cpu): void {
  setHighByte(cpu, Reg.Ax, cpu.flags & 0xff);
}

export function sahf(cpu: Cpu): void {
  cpu.setFlags(IN_AH, low32(cpu, Reg.Ax) >> 8);
}

/** The flag that `cli` and `sti` change: IF, or VIF under VME and PVI. It faults where neither is allowed. */
function interruptFlag(cpu: Cpu): Flag {
  if (cpu.cpl <= cpu.iopl) return Flag.Interrupt;
  const extension = cpu.mode === Mode.V86 ? Cr4.Vme : Cr4.Pvi;
  if (cpu.cpl !== 3 || !(cpu.state[Word.Cr4] & extension)) cpu.protectionFault();
  return Flag.VirtualInterrupt;
}

export function cli(cpu: Cpu): void {
  cpu.setFlags(interruptFlag(cpu), 0);
}

export function sti(cpu: Cpu): void {
  const flag = interruptFlag(cpu);
  if (flag === Flag.VirtualInterrupt) {
    if (cpu.flags & Flag.VirtualInterruptPending) cpu.protectionFault();
  } else if (!(cpu.flags & Flag.Interrupt)) cpu.shadow = Shadow.Sti;
  cpu.setFlags(flag, flag);
}

/** Virtual-8086 code below IOPL 3 sees VIF in place of IF. */
export function usesVirtualFlag(cpu: Cpu): boolean {
  return cpu.mode === Mode.V86 && cpu.iopl < 3;
}

/** Below IOPL 3, virtual-8086 code may move the flags only with VME, and only 16 bits of them. */
export function requireFlagsAccess(cpu: Cpu): void {
  if (usesVirtualFlag(cpu) && !(cpu.state[Word.Cr4] & Cr4.Vme && cpu.insn.operandSize === 2))
    cpu.protectionFault(0, Check.Iopl);
}

/** The flags as they are pushed. */
export function flagsImage(cpu: Cpu): number {
  const image = cpu.flags & ~(Flag.Virtual8086 | Flag.Resume);
  if (!usesVirtualFlag(cpu)) return image;
  return (image & ~Flag.Interrupt) | Flag.Iopl | (image & Flag.VirtualInterrupt ? Flag.Interrupt : 0);
}

/** Takes popped flags, as far as the privilege level allows. `extra` adds what only `iret` may change. */
export function restoreFlags(cpu: Cpu, image: number, extra: number): void {
  let mask = Flag.Status | Flag.Trap | Flag.Direction | Flag.NestedTask | Flag.AlignmentCheck | Flag.Id | extra;
  if (cpu.cpl === 0) mask |= Flag.Iopl;
  if (cpu.cpl <= cpu.iopl) mask |= Flag.Interrupt;
  if (usesVirtualFlag(cpu)) {
    const enables = (image & Flag.Interrupt) !== 0;
    if (image & Flag.Trap || (enables && cpu.flags & Flag.VirtualInterruptPending)) cpu.protectionFault();
    cpu.setFlags(Flag.VirtualInterrupt, enables ? Flag.VirtualInterrupt : 0);
  }
  cpu.setFlags(cpu.insn.operandSize === 2 ? mask & 0xffff : mask, image);
}

export function pushf(cpu: Cpu): void {
  requireFlagsAccess(cpu);
  push(cpu, cpu.insn.operandSize, cpu.a.set(flagsImage(cpu), 0));
}

export function popf(cpu: Cpu): void {
  requireFlagsAccess(cpu);
  restoreFlags(cpu, pop(cpu, cpu.insn.operandSize, cpu.a).lo, 0);
}
