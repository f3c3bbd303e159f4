import { Attr, dplOf, Flag, Reg, Seg } from '../architecture.js';
import { type Cpu, Step } from '../cpu.js';
import { isConforming, isNull } from '../descriptor.js';
import { inLongMode } from '../memory.js';
import { setRegister } from '../operands.js';
import {
  checkStack,
  installParagraph,
  installStack,
  requireDescriptor,
  requirePresent,
  setSegment,
  V86_ATTR,
} from '../segments.js';
import { advanceStack, pop, stackSize } from '../stack.js';
import { attrOf, segmentWord, selectorOf, Word } from '../state.js';
import { jumpTo, released } from './branch.js';
import { markCodeAccessed, requireCode, switchCode, targetIs64 } from './code-segment.js';
import { requireFlagsAccess, restoreFlags } from './flags.js';

/** Far `ret` and `iret`. The return offset is kept in `cpu.a`. */

const DATA_SEGMENTS = [Seg.Es, Seg.Ds, Seg.Fs, Seg.Gs];

function popSelector(cpu: Cpu): number {
  return pop(cpu, cpu.insn.operandSize, cpu.b).lo & 0xffff;
}

function requireReturnTarget(cpu: Cpu, selector: number): void {
  const { target } = cpu;
  requireDescriptor(cpu, selector, target);
  requireCode(cpu);
  const fits = isConforming(target.attr) ? target.dpl <= target.rpl : target.dpl === target.rpl;
  if (target.rpl < cpu.cpl || !fits) cpu.protectionFault(selector);
  requirePresent(cpu, target);
}

/** An outer level may not keep segments that it could not load. Their bases stay. */
function dropInnerSegments(cpu: Cpu): void {
  for (const seg of DATA_SEGMENTS) {
    const attr = attrOf(cpu.state, seg);
    const inner = dplOf(attr) < cpu.cpl && !isConforming(attr);
    if (inner || isNull(selectorOf(cpu.state, seg))) cpu.set(segmentWord(seg), (attr & ~Attr.Present) << 16);
  }
}

/** Ends a protected return. On a 16-bit stack only `sp` is loaded, and the rest of `esp` leaks from the old one. */
function returnTo(cpu: Cpu, popsStack: boolean): void {
  const level = cpu.target.rpl;
  const outward = level > cpu.cpl;
  if (outward || popsStack) {
    const top = pop(cpu, cpu.insn.operandSize, cpu.c);
    const selector = popSelector(cpu);
    checkStack(cpu, selector, level, targetIs64(cpu));
    switchCode(cpu, level, cpu.a);
    installStack(cpu, selector);
    setRegister(cpu, Reg.Sp, stackSize(cpu), top);
    advanceStack(cpu, released(cpu));
    if (outward) dropInnerSegments(cpu);
  } else switchCode(cpu, level, cpu.a);
  markCodeAccessed(cpu);
}

function returnToParagraph(cpu: Cpu, selector: number): void {
  installParagraph(cpu, Seg.Cs, selector);
  jumpTo(cpu, cpu.a);
}

export function retFar(cpu: Cpu): void {
  pop(cpu, cpu.insn.operandSize, cpu.a);
  const selector = popSelector(cpu);
  advanceStack(cpu, released(cpu));
  if (cpu.isReal) returnToParagraph(cpu, selector);
  else {
    requireReturnTarget(cpu, selector);
    returnTo(cpu, false);
  }
}

function returnToV86(cpu: Cpu, codeSelector: number, image: number): void {
  const top = pop(cpu, 4, cpu.c);
  const stackSelector = popSelector(cpu);
  const load = (seg: Seg, selector: number): void => setSegment(cpu, seg, selector, V86_ATTR, 0xffff, selector << 4);
  for (const seg of DATA_SEGMENTS) load(seg, popSelector(cpu));
  load(Seg.Ss, stackSelector);
  load(Seg.Cs, codeSelector);
  setRegister(cpu, Reg.Sp, 4, top);
  cpu.setWide(Word.Rip, cpu.a.truncate(2));
  cpu.setFlags(Flag.Defined & ~Flag.AlwaysOne, image);
  cpu.set(Word.Cpl, 3);
}

export function iret(cpu: Cpu): void {
  const size = cpu.insn.operandSize;
  requireFlagsAccess(cpu);
  if (!cpu.isReal && cpu.flags & Flag.NestedTask) {
    if (inLongMode(cpu)) cpu.protectionFault();
    else cpu.fail(Step.UnimplementedInstruction);
  }
  pop(cpu, size, cpu.a);
  const selector = popSelector(cpu);
  const image = pop(cpu, size, cpu.b).lo;
  if (cpu.isReal) {
    returnToParagraph(cpu, selector);
    restoreFlags(cpu, image, Flag.Resume);
  } else if (image & Flag.Virtual8086 && cpu.cpl === 0 && !inLongMode(cpu)) returnToV86(cpu, selector, image);
  else {
    requireReturnTarget(cpu, selector);
    restoreFlags(cpu, image, Flag.Resume | (cpu.cpl === 0 ? Flag.VirtualInterrupt | Flag.VirtualInterruptPending : 0));
    returnTo(cpu, cpu.is64);
  }
}
