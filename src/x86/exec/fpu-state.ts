import { Cr0, Cr4, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { checkBlock, Transfer, transfer } from '../memory.js';
import { load, store } from '../operands.js';
import { FPU_IMAGE_SIZE, Op } from '../ops.js';
import { Word } from '../state.js';

const IMAGE_SIZE = 512;
const MXCSR_FIELD = 24;
export const MXCSR_MASK = 0xffff;

/** Without CR4.OSFXSR the vector registers are left out, and outside 64-bit mode the upper eight are. */
function savedXmmWords(cpu: Cpu): number {
  if (!(cpu.state[Word.Cr4] & Cr4.OsFxsr)) return 0;
  return cpu.is64 ? 64 : 32;
}

function setMxcsr(cpu: Cpu, value: number): void {
  if (value & ~MXCSR_MASK) cpu.protectionFault();
  cpu.set(Word.Mxcsr, value);
}

export function fxsave(cpu: Cpu): void {
  const { a, data } = cpu;
  const words = savedXmmWords(cpu);
  checkBlock(cpu, IMAGE_SIZE, 16, true);
  if (!cpu.failed) cpu.answer(Op.ReadFpu, cpu.ops.readFpu?.(data));
  a.set(cpu.state[Word.Mxcsr], MXCSR_MASK).toBytes(data, MXCSR_FIELD);
  for (let word = 0; word < words; word += 2) cpu.getWide(Word.Xmm + word, a).toBytes(data, FPU_IMAGE_SIZE + word * 4);
  transfer(cpu, Transfer.Write, FPU_IMAGE_SIZE + words * 4);
}

export function fxrstor(cpu: Cpu): void {
  const { a, data } = cpu;
  const words = savedXmmWords(cpu);
  checkBlock(cpu, IMAGE_SIZE, 16, false);
  transfer(cpu, Transfer.Read, FPU_IMAGE_SIZE + words * 4);
  setMxcsr(cpu, a.fromBytes(data, MXCSR_FIELD, 4).lo);
  for (let word = 0; word < words; word += 2)
    cpu.setWide(Word.Xmm + word, a.fromBytes(data, FPU_IMAGE_SIZE + word * 4, 8));
  if (!cpu.failed) cpu.answer(Op.WriteFpu, cpu.ops.writeFpu?.(data));
}

export function ldmxcsr(cpu: Cpu): void {
  setMxcsr(cpu, load(cpu, 0, cpu.a).lo);
}

export function stmxcsr(cpu: Cpu): void {
  store(cpu, 0, cpu.getWide(Word.Mxcsr, cpu.a));
}

/** The core has no x87, so no exception is ever pending. */
export function wait(cpu: Cpu): void {
  const monitored = Cr0.MonitorCoprocessor | Cr0.TaskSwitched;
  if ((cpu.state[Word.Cr0] & monitored) === monitored) cpu.raise(Vector.DeviceNotAvailable);
}
