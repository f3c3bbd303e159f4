import { Attr, Mode, Reg, Seg, SystemType } from '../architecture.js';
import { Check } from '../check.js';
import type { Cpu } from '../cpu.js';
import { readTable } from '../memory.js';
import { load, low32, store } from '../operands.js';
import { Op } from '../ops.js';
import { attrOf, limitOf } from '../state.js';
import type { U64 } from '../u64.js';

const IO_MAP_FIELD = 0x66;

/** The offset of the I/O bitmap in the TSS. It faults if the TSS is too old or too small to have one. */
export function ioMapOffset(cpu: Cpu): number {
  const attr = attrOf(cpu.state, Seg.Tr) & (Attr.Present | Attr.NotSystem | Attr.Type);
  const modern = attr === (Attr.Present | SystemType.Tss) || attr === (Attr.Present | SystemType.BusyTss);
  if (!modern || limitOf(cpu.state, Seg.Tr) <= IO_MAP_FIELD) cpu.protectionFault(0, Check.Port);
  return readTable(cpu, Seg.Tr, IO_MAP_FIELD, 2, cpu.d).lo;
}

/** Above IOPL, and always in virtual-8086 mode, every byte of the port must be clear in the bitmap. */
export function requirePort(cpu: Cpu, port: number): void {
  if (cpu.cpl <= cpu.iopl && cpu.mode !== Mode.V86) return;
  // The CPU always reads two bytes of the map.
  const offset = ioMapOffset(cpu) + (port >> 3);
  if (offset + 1 > limitOf(cpu.state, Seg.Tr)) cpu.protectionFault(0, Check.Port);
  const denied = readTable(cpu, Seg.Tr, offset, 2, cpu.d).lo >> (port & 7);
  if (denied & ((1 << cpu.insn.operandSize) - 1)) cpu.protectionFault(0, Check.Port);
}

export function portInDx(cpu: Cpu): number {
  return low32(cpu, Reg.Dx) & 0xffff;
}

export function readPort(cpu: Cpu, port: number, out: U64): U64 {
  out.set(0, 0);
  if (!cpu.failed) cpu.answer(Op.ReadIo, cpu.ops.readIo?.(port, cpu.insn.operandSize, out));
  return out;
}

export function writePort(cpu: Cpu, port: number, value: U64): void {
  if (!cpu.failed) cpu.answer(Op.WriteIo, cpu.ops.writeIo?.(port, cpu.insn.operandSize, value));
}

export function portIn(cpu: Cpu): void {
  const port = load(cpu, 1, cpu.a).lo;
  requirePort(cpu, port);
  store(cpu, 0, readPort(cpu, port, cpu.a));
}

export function portOut(cpu: Cpu): void {
  const port = load(cpu, 0, cpu.a).lo;
  requirePort(cpu, port);
  writePort(cpu, port, load(cpu, 1, cpu.a));
}
