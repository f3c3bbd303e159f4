import { Attr, Reg, Seg, SystemType, Vector } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { isConforming } from '../descriptor.js';
import { inLongMode, readTable } from '../memory.js';
import { getRegister, setRegister } from '../operands.js';
import {
  cache,
  installNull,
  lookUpUpper,
  requireDescriptor,
  requirePresent,
  requireStack,
  setTypeBit,
} from '../segments.js';
import { peek, push, requireRoom, stackSize } from '../stack.js';
import { attrOf, limitOf, selectorOf, Word } from '../state.js';
import type { U64 } from '../u64.js';
import { markCodeAccessed, requireCode, switchCode, targetIs64 } from './code-segment.js';

/** Reads the stack pointer for `level` from the TSS into `top`, and returns the selector that goes with it. */
function innerStack(cpu: Cpu, level: number, top: U64): number {
  const { state } = cpu;
  const long = inLongMode(cpu);
  const width = attrOf(state, Seg.Tr) & 8 ? 4 : 2;
  const offset = long ? level * 8 + 4 : level * width * 2 + width;
  const last = offset + (long ? 7 : width + 1);
  if (!(attrOf(state, Seg.Tr) & Attr.Present) || last > limitOf(state, Seg.Tr)) {
    cpu.raise(Vector.InvalidTss, selectorOf(state, Seg.Tr) & 0xfffc);
  }
  readTable(cpu, Seg.Tr, offset, long ? 8 : width, top);
  if (long) return level;
  const selector = readTable(cpu, Seg.Tr, offset + width, 2, cpu.offset).lo;
  requireStack(cpu, selector, level, Vector.InvalidTss);
  return selector;
}

/** Switches to the stack of an inner level, and returns what is to be pushed there before the return address. */
function switchStack(cpu: Cpu, size: number, parameters: number): bigint[] {
  const level = cpu.target.dpl;
  const top = cpu.d;
  const selector = innerStack(cpu, level, top);
  const frame = [BigInt(selectorOf(cpu.state, Seg.Ss)), getRegister(cpu, Reg.Sp, cpu.is64 ? 8 : 4, cpu.b).toBigInt()];
  for (let slot = parameters - 1; slot >= 0; slot--) frame.push(peek(cpu, slot * size, size, cpu.b).toBigInt());
  cpu.is64 = size === 8;
  if (cpu.is64) installNull(cpu, Seg.Ss, selector);
  else cache(cpu, Seg.Ss, cpu.stack);
  setRegister(cpu, Reg.Sp, stackSize(cpu), top);
  if (cpu.failed) return frame;
  requireRoom(cpu, frame.length + 2, size);
  if (cpu.failed) cpu.error = selector & 0xfffc;
  return frame;
}

/** A far `jmp` or `call` through the call gate in `cpu.target`, which is present and accessible. */
export function throughGate(cpu: Cpu, isCall: boolean): void {
  const { target, cpl } = cpu;
  const long = inLongMode(cpu);
  if (long && !lookUpUpper(cpu, target)) cpu.protectionFault(target.selector);
  const legacySize = target.type === SystemType.CallGate16 ? 2 : 4;
  const size = long ? 8 : legacySize;
  const parameters = long ? 0 : target.raw.hi & 31;
  const entry = cpu.a.set((target.raw.lo & 0xffff) | (target.raw.hi & ~0xffff), target.upper.lo).truncate(size);

  requireDescriptor(cpu, target.raw.lo >>> 16, target);
  requireCode(cpu);
  const inward = !isConforming(target.attr) && target.dpl < cpl;
  if (target.dpl > cpl || (inward && !isCall) || (long && !targetIs64(cpu))) cpu.protectionFault(target.selector);
  requirePresent(cpu, target);
  if (cpu.failed) return;

  const frame = inward ? switchStack(cpu, size, parameters) : [];
  if (isCall) frame.push(BigInt(selectorOf(cpu.state, Seg.Cs)), cpu.getWide(Word.Rip, cpu.b).toBigInt());
  cpu.is64 = long;
  requireRoom(cpu, frame.length, size);
  switchCode(cpu, inward ? target.dpl : cpl, entry);
  for (const value of frame) push(cpu, size, cpu.b.fromBigInt(value));
  if (inward && !long) setTypeBit(cpu, cpu.stack, Attr.Accessed);
  markCodeAccessed(cpu);
}
