import { Attr, Seg, SystemType } from '../architecture.js';
import { type Cpu, Step } from '../cpu.js';
import { isConforming } from '../descriptor.js';
import { inLongMode } from '../memory.js';
import { loadFarPointer } from '../operands.js';
import { installParagraph, requireDescriptor, requirePresent } from '../segments.js';
import { push, requireRoom } from '../stack.js';
import { selectorOf, Word } from '../state.js';
import type { Handler } from '../tables/row.js';
import { jumpTo } from './branch.js';
import { markCodeAccessed, requireCode, switchCode } from './code-segment.js';
import { throughGate } from './gate.js';

/** Runs `transfer`, which sets `cs` and `rip`, and for a call then pushes the old ones under the old mode's rules. */
function linked(cpu: Cpu, isCall: boolean, selector: number, transfer: (cpu: Cpu, selector: number) => void): void {
  const { is64, insn } = cpu;
  const returnSelector = cpu.b.set(selectorOf(cpu.state, Seg.Cs), 0);
  const returnOffset = cpu.getWide(Word.Rip, cpu.c);
  if (isCall) requireRoom(cpu, 2, insn.operandSize);
  transfer(cpu, selector);
  if (!isCall) return;
  cpu.is64 = is64;
  push(cpu, insn.operandSize, returnSelector);
  push(cpu, insn.operandSize, returnOffset);
}

function toParagraph(cpu: Cpu, selector: number): void {
  installParagraph(cpu, Seg.Cs, selector);
  jumpTo(cpu, cpu.a);
}

function toCode(cpu: Cpu): void {
  switchCode(cpu, cpu.cpl, cpu.a);
}

function toSystemDescriptor(cpu: Cpu, isCall: boolean): void {
  const { target } = cpu;
  const { type, selector } = target;
  const legacy = !inLongMode(cpu);
  const isGate = type === SystemType.CallGate || (legacy && type === SystemType.CallGate16);
  const isTss = (type === SystemType.Tss || type === SystemType.Tss16) && !(selector & 4);
  const isTask = legacy && (isTss || type === SystemType.TaskGate);
  if (!(isGate || isTask) || target.dpl < Math.max(cpu.cpl, target.rpl)) cpu.protectionFault(selector);
  requirePresent(cpu, target);
  if (isTask) cpu.fail(Step.UnimplementedInstruction);
  if (!cpu.failed) throughGate(cpu, isCall);
}

function farTransfer(isCall: boolean): Handler {
  return (cpu) => {
    const { target, cpl } = cpu;
    const selector = loadFarPointer(cpu, cpu.a);
    if (cpu.isReal) {
      linked(cpu, isCall, selector, toParagraph);
      return;
    }
    requireDescriptor(cpu, selector, target);
    if (cpu.failed) return;
    if (!(target.attr & Attr.NotSystem)) {
      toSystemDescriptor(cpu, isCall);
      return;
    }
    requireCode(cpu);
    if (isConforming(target.attr) ? target.dpl > cpl : target.dpl !== cpl || target.rpl > cpl)
      cpu.protectionFault(selector);
    requirePresent(cpu, target);
    linked(cpu, isCall, selector, toCode);
    markCodeAccessed(cpu);
  };
}

export const jmpFar: Handler = farTransfer(false);
export const callFar: Handler = farTransfer(true);
