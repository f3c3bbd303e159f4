import { Attr, Seg } from '../architecture.js';
import { Check } from '../check.js';
import type { Cpu } from '../cpu.js';
import { isCode } from '../descriptor.js';
import { inLongMode } from '../memory.js';
import { cache, setTypeBit } from '../segments.js';
import { Word } from '../state.js';
import type { U64 } from '../u64.js';
import { jumpTo } from './branch.js';

/** What all protected far transfers share. The new code segment is `cpu.target`. */

export function targetIs64(cpu: Cpu): boolean {
  return inLongMode(cpu) && (cpu.target.attr & Attr.Long) !== 0;
}

/** In long mode, L and D together are reserved. */
export function requireCode(cpu: Cpu): void {
  const { attr, selector } = cpu.target;
  if (!isCode(attr) || (targetIs64(cpu) && attr & Attr.Big)) cpu.protectionFault(selector, Check.CodeSegment);
}

/** Makes the target the code segment at `level`, and checks `offset` against it. Memory is not touched. */
export function switchCode(cpu: Cpu, level: number, offset: U64): void {
  const { target } = cpu;
  target.selector = (target.selector & ~3) | level;
  cache(cpu, Seg.Cs, target);
  cpu.set(Word.Cpl, level);
  cpu.is64 = targetIs64(cpu);
  jumpTo(cpu, cpu.is64 ? offset : offset.truncate(4));
}

/** The last act of a far transfer, when nothing else can fault. */
export function markCodeAccessed(cpu: Cpu): void {
  setTypeBit(cpu, cpu.target, Attr.Accessed);
}
