import { Attr, DPL_SHIFT, Efer, Flag, Mode, Reg, Seg, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { isNull } from '../descriptor.js';
import { inLongMode } from '../memory.js';
import { getRegister, low32, setRegister } from '../operands.js';
import { Msr } from '../registers.js';
import { setSegment } from '../segments.js';
import { Word } from '../state.js';
import { readMsr } from './msr.js';

/** These instructions read no descriptors: they load flat segments, whatever the tables say. */
function loadFlat(cpu: Cpu, level: number, code: number, stack: number, long: boolean): void {
  const shared = Attr.Granular | (level << DPL_SHIFT);
  setSegment(cpu, Seg.Cs, code & 0xffff, Attr.ReadableCode | shared | (long ? Attr.Long : Attr.Big), -1, 0);
  setSegment(cpu, Seg.Ss, stack & 0xffff, Attr.Data | shared | Attr.Big, -1, 0);
  cpu.set(Word.Cpl, level);
}

function requireSyscallEnabled(cpu: Cpu): void {
  if (!(cpu.state[Word.Efer] & Efer.Syscall)) cpu.raise(Vector.InvalidOpcode);
}

/** Unlike any other instruction, `syscall` and `sysret` trap by the TF that they leave behind. */
function trapByNewFlags(cpu: Cpu): void {
  cpu.singleStep = (cpu.flags & Flag.Trap) !== 0;
}

export function syscall(cpu: Cpu): void {
  const { a } = cpu;
  requireSyscallEnabled(cpu);
  setRegister(cpu, Reg.Cx, 8, cpu.getWide(Word.Rip, a));
  setRegister(cpu, Reg.R11, 8, a.set(cpu.flags, 0));
  const selector = readMsr(cpu, Msr.Star, a).hi & 0xffff;
  loadFlat(cpu, 0, selector & ~3, selector + 8, true);
  cpu.setWide(Word.Rip, readMsr(cpu, Msr.Lstar, a));
  cpu.setFlags(readMsr(cpu, Msr.Fmask, a).lo & ~Flag.AlwaysOne, 0);
  trapByNewFlags(cpu);
}

/** On Intel a non-canonical `rcx` faults while still in ring 0. */
export function sysret(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  requireSyscallEnabled(cpu);
  const target = getRegister(cpu, Reg.Cx, size, cpu.b);
  if (cpu.cpl !== 0 || !target.isCanonical()) cpu.protectionFault();
  const selector = readMsr(cpu, Msr.Star, cpu.a).hi >>> 16;
  loadFlat(cpu, 3, (selector + (size === 8 ? 16 : 0)) | 3, (selector + 8) | 3, size === 8);
  cpu.setWide(Word.Rip, target);
  cpu.setFlags(Flag.Defined & ~(Flag.AlwaysOne | Flag.Resume | Flag.Virtual8086), low32(cpu, Reg.R11));
  trapByNewFlags(cpu);
}

function sysenterSelector(cpu: Cpu): number {
  if (cpu.mode === Mode.Real) cpu.protectionFault();
  const selector = readMsr(cpu, Msr.SysenterCs, cpu.a).lo;
  if (isNull(selector)) cpu.protectionFault();
  return selector & 0xfffc;
}

export function sysenter(cpu: Cpu): void {
  const selector = sysenterSelector(cpu);
  const size = inLongMode(cpu) ? 8 : 4;
  loadFlat(cpu, 0, selector, selector + 8, size === 8);
  setRegister(cpu, Reg.Sp, size, readMsr(cpu, Msr.SysenterEsp, cpu.a));
  cpu.setWide(Word.Rip, readMsr(cpu, Msr.SysenterEip, cpu.a).truncate(size));
  cpu.setFlags(Flag.Virtual8086 | Flag.Interrupt, 0);
}

export function sysexit(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  const code = (sysenterSelector(cpu) + size * 4) | 3;
  const top = getRegister(cpu, Reg.Cx, size, cpu.a);
  const target = getRegister(cpu, Reg.Dx, size, cpu.b);
  if (!top.isCanonical() || !target.isCanonical()) cpu.protectionFault();
  loadFlat(cpu, 3, code, code + 8, size === 8);
  setRegister(cpu, Reg.Sp, size, top);
  cpu.setWide(Word.Rip, target);
}
