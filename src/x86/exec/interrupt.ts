import { Cr4, Flag, Mode, Seg, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { readTable, Transfer, transfer } from '../memory.js';
import { installParagraph } from '../segments.js';
import { push, requireRoom } from '../stack.js';
import { limitOf, selectorOf, Word } from '../state.js';
import type { Handler } from '../tables/row.js';
import { flagsImage, usesVirtualFlag } from './flags.js';
import { ioMapOffset } from './io.js';

/** The VME redirection bitmap lies just below the I/O bitmap. */
const REDIRECTION_BYTES = 32;

/** Pushes an 8086 frame and jumps through the vector table. */
function deliver(cpu: Cpu, vector: number): void {
  const { a, data } = cpu;
  if (cpu.mode === Mode.Real && vector * 4 + 3 > limitOf(cpu.state, Seg.Idtr)) cpu.protectionFault();
  requireRoom(cpu, 3, 2);
  push(cpu, 2, a.set(flagsImage(cpu), 0));
  push(cpu, 2, a.set(selectorOf(cpu.state, Seg.Cs), 0));
  push(cpu, 2, cpu.getWide(Word.Rip, a));
  if (cpu.mode === Mode.Real) {
    readTable(cpu, Seg.Idtr, vector * 4, 4, a);
    cpu.setFlags(Flag.AlignmentCheck, 0);
  } else {
    cpu.linear.set(vector * 4, 0);
    transfer(cpu, Transfer.Read, 4);
    a.fromBytes(data, 0, 4);
  }
  installParagraph(cpu, Seg.Cs, a.lo >>> 16);
  cpu.setWide(Word.Rip, a.truncate(2));
  cpu.setFlags(Flag.Trap | (usesVirtualFlag(cpu) ? Flag.VirtualInterrupt : Flag.Interrupt), 0);
  cpu.singleStep = false;
}

/** Outside real mode the interrupt is reported as a trap, and the gate's checks are the host's affair. */
function interrupt(cpu: Cpu, vector: number): void {
  if (cpu.mode === Mode.Real) deliver(cpu, vector);
  else cpu.trap(vector);
}

function isRedirected(cpu: Cpu, vector: number): boolean {
  if (!(cpu.state[Word.Cr4] & Cr4.Vme)) return false;
  const offset = ioMapOffset(cpu) - REDIRECTION_BYTES + (vector >> 3);
  if (offset >>> 0 > limitOf(cpu.state, Seg.Tr)) cpu.protectionFault();
  return readTable(cpu, Seg.Tr, offset, 1, cpu.a).bit(vector & 7) === 0;
}

export function int(cpu: Cpu): void {
  const vector = cpu.insn.immediate.lo;
  if (cpu.mode === Mode.V86 && isRedirected(cpu, vector)) deliver(cpu, vector);
  else if (usesVirtualFlag(cpu)) cpu.protectionFault();
  else interrupt(cpu, vector);
}

export const int1: Handler = (cpu) => interrupt(cpu, Vector.Debug);
export const int3: Handler = (cpu) => interrupt(cpu, Vector.Breakpoint);

export function into(cpu: Cpu): void {
  if (cpu.flags & Flag.Overflow) interrupt(cpu, Vector.Overflow);
}
