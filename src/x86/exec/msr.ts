import { Cr0, Efer, Reg, Seg } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { getPair, load, low32, setPair, store } from '../operands.js';
import { Op } from '../ops.js';
import { Msr, msrWord } from '../registers.js';
import { SegmentWord, segmentWord, Word } from '../state.js';
import type { Handler } from '../tables/row.js';
import type { U64 } from '../u64.js';

/** Memory types 0, 1 and 4 to 7. */
const PAT_TYPES = 0b11110011;

export function readMsr(cpu: Cpu, index: number, out: U64): U64 {
  out.set(0, 0);
  if (!cpu.failed) cpu.answer(Op.ReadMsr, cpu.ops.readMsr?.(index, out));
  return out;
}

function writeMsr(cpu: Cpu, index: number, value: U64): void {
  if (!cpu.failed) cpu.answer(Op.WriteMsr, cpu.ops.writeMsr?.(index, value));
}

function isPatWord(word: number): boolean {
  let valid = (word & ~0x07070707) === 0;
  for (let shift = 0; shift < 32; shift += 8) valid &&= ((PAT_TYPES >> ((word >> shift) & 7)) & 1) !== 0;
  return valid;
}

/** The architecture's rules for a value. Whether the MSR exists is for the host to say. */
function isAllowed(cpu: Cpu, index: number, value: U64): boolean {
  switch (index) {
    case Msr.Efer: {
      const switchesMode = ((value.lo ^ cpu.state[Word.Efer]) & Efer.LongModeEnable) !== 0;
      return value.hi === 0 && !(value.lo & ~Efer.Defined) && !(switchesMode && cpu.state[Word.Cr0] & Cr0.Paging);
    }
    case Msr.FsBase:
    case Msr.GsBase:
    case Msr.KernelGsBase:
    case Msr.Lstar:
    case Msr.Cstar:
    case Msr.SysenterEsp:
    case Msr.SysenterEip:
      return value.isCanonical();
    case Msr.Fmask:
    case Msr.TscAux:
      return value.hi === 0;
    case Msr.Pat:
      return isPatWord(value.lo) && isPatWord(value.hi);
    default:
      return true;
  }
}

export function rdmsr(cpu: Cpu): void {
  setPair(cpu, readMsr(cpu, low32(cpu, Reg.Cx), cpu.a));
}

export function wrmsr(cpu: Cpu): void {
  const index = low32(cpu, Reg.Cx);
  const value = getPair(cpu, cpu.a);
  if (!isAllowed(cpu, index, value)) cpu.protectionFault();
  // EFER.LMA is read-only.
  if (index === Msr.Efer) value.lo = (value.lo & ~Efer.LongModeActive) | (cpu.state[Word.Efer] & Efer.LongModeActive);
  writeMsr(cpu, index, value);
  if (index === Msr.Efer || index === Msr.FsBase || index === Msr.GsBase) cpu.setWide(msrWord(index), value);
}

export function swapgs(cpu: Cpu): void {
  const word = segmentWord(Seg.Gs) + SegmentWord.Base;
  const kernel = readMsr(cpu, Msr.KernelGsBase, cpu.a);
  writeMsr(cpu, Msr.KernelGsBase, cpu.getWide(word, cpu.b));
  cpu.setWide(word, kernel);
}

export function readBase(seg: Seg): Handler {
  return (cpu) => store(cpu, 0, cpu.getWide(segmentWord(seg) + SegmentWord.Base, cpu.a));
}

export function writeBase(seg: Seg): Handler {
  return (cpu) => {
    const base = load(cpu, 0, cpu.a);
    if (!base.isCanonical()) cpu.protectionFault();
    cpu.setWide(segmentWord(seg) + SegmentWord.Base, base);
  };
}
