import { Attr, DPL_SHIFT, Mode, Seg, Vector } from './architecture.js';
import { Check } from './check.js';
import type { Cpu } from './cpu.js';
import { type Descriptor, isConforming, isNull, isReadable, isWritable } from './descriptor.js';
import { readTable, Transfer, transferTable } from './memory.js';
import { attrOf, limitOf, SegmentWord, segmentWord } from './state.js';
import { Variant } from './variant.js';

/** Looking up descriptors, and loading the data and stack segment registers. */

const TABLE_BIT = 4;
/** The descriptor's byte that holds the type. */
const ACCESS_BYTE = 5;
export const V86_ATTR = Attr.Data | (3 << DPL_SHIFT);

function tableOf(selector: number): Seg {
  return selector & TABLE_BIT ? Seg.Ldtr : Seg.Gdtr;
}

function inTable(cpu: Cpu, selector: number, size: number): boolean {
  const table = tableOf(selector);
  if (table === Seg.Ldtr && !(attrOf(cpu.state, table) & Attr.Present)) return false;
  return (selector & ~7) + size - 1 <= limitOf(cpu.state, table);
}

/** Reads the descriptor, or returns false if the selector lies outside its table. */
export function lookUp(cpu: Cpu, selector: number, out: Descriptor): boolean {
  out.selector = selector;
  out.raw.set(0, 0);
  out.upper.set(0, 0);
  if (!inTable(cpu, selector, 8)) return false;
  readTable(cpu, tableOf(selector), selector & ~7, 8, out.raw);
  return true;
}

/** Reads the second half of a system descriptor in long mode. False if that is outside the table or has a type. */
export function lookUpUpper(cpu: Cpu, descriptor: Descriptor): boolean {
  const { selector, upper } = descriptor;
  if (!inTable(cpu, selector, 16)) return false;
  return (readTable(cpu, tableOf(selector), (selector & ~7) + 8, 8, upper).hi & 0x1f00) === 0;
}

/** Reads a descriptor that must exist. */
export function requireDescriptor(
  cpu: Cpu,
  selector: number,
  out: Descriptor,
  vector = Vector.GeneralProtection,
): void {
  if (isNull(selector)) cpu.raise(vector, 0, Check.Selector);
  if (!lookUp(cpu, selector, out)) cpu.raise(vector, selector & 0xfffc, Check.Selector);
}

export function requirePresent(cpu: Cpu, descriptor: Descriptor, vector = Vector.SegmentNotPresent): void {
  if (!descriptor.present) cpu.raise(vector, descriptor.selector & 0xfffc, Check.NotPresent);
}

/** Sets the accessed or busy bit in the table, atomically. */
export function setTypeBit(cpu: Cpu, descriptor: Descriptor, bit: number): void {
  const { selector, attr } = descriptor;
  if (attr & bit) return;
  cpu.expected[0] = attr;
  cpu.data[0] = attr | bit;
  transferTable(cpu, Transfer.Exchange, tableOf(selector), (selector & ~7) + ACCESS_BYTE, 1);
}

export function setSegment(cpu: Cpu, seg: Seg, selector: number, attr: number, limit: number, base: number): void {
  const word = segmentWord(seg);
  cpu.set(word, selector | (attr << 16));
  cpu.set(word + SegmentWord.Limit, limit);
  cpu.set(word + SegmentWord.Base, base);
  cpu.set(word + SegmentWord.Base + 1, 0);
}

/** Loads a code or data descriptor that has passed its checks, and leaves the table alone. */
export function cache(cpu: Cpu, seg: Seg, descriptor: Descriptor): void {
  setSegment(cpu, seg, descriptor.selector, descriptor.attr | Attr.Accessed, descriptor.limit, descriptor.base);
}

export function install(cpu: Cpu, seg: Seg, descriptor: Descriptor): void {
  cache(cpu, seg, descriptor);
  setTypeBit(cpu, descriptor, Attr.Accessed);
}

/** Makes a segment unusable. Intel clears the base; AMD before Zen 2 kept it. */
export function installNull(cpu: Cpu, seg: Seg, selector: number): void {
  const level = seg === Seg.Ss ? (selector & 3) << DPL_SHIFT : 0;
  setSegment(cpu, seg, selector, level, 0, 0);
}

/** Real mode keeps the limit and attributes, which is what makes "unreal mode" work. */
export function installParagraph(cpu: Cpu, seg: Seg, selector: number): void {
  const { state } = cpu;
  if (cpu.mode === Mode.V86) setSegment(cpu, seg, selector, V86_ATTR, 0xffff, selector << 4);
  else setSegment(cpu, seg, selector, attrOf(state, seg) | Attr.Present, limitOf(state, seg), selector << 4);
}

/** Checks a stack segment for privilege level `level`. A task's inner stack fails with #TS. */
export function requireStack(cpu: Cpu, selector: number, level: number, vector = Vector.GeneralProtection): void {
  const { stack } = cpu;
  const wrongLevel = (selector & 3) !== level;
  if (wrongLevel && cpu.takes(Variant.RplBeforeDescriptor)) cpu.raise(vector, selector & 0xfffc);
  requireDescriptor(cpu, selector, stack, vector);
  if (wrongLevel || !isWritable(stack.attr) || stack.dpl !== level)
    cpu.raise(vector, selector & 0xfffc, Check.StackSegment);
  requirePresent(cpu, stack, Vector.StackFault);
}

/** Checks `ss` for code at `level`. Only 64-bit code below ring 3 may have a null stack. */
export function checkStack(cpu: Cpu, selector: number, level: number, for64: boolean): void {
  if (!(isNull(selector) && for64 && level !== 3 && (selector & 3) === level)) requireStack(cpu, selector, level);
}

/** Loads `ss` after `checkStack`. */
export function installStack(cpu: Cpu, selector: number): void {
  if (isNull(selector)) installNull(cpu, Seg.Ss, selector);
  else install(cpu, Seg.Ss, cpu.stack);
}

/** Whether the current level, and the selector's, may use a descriptor as data. */
export function isVisible(cpu: Cpu, descriptor: Descriptor): boolean {
  return isConforming(descriptor.attr) || descriptor.dpl >= Math.max(cpu.cpl, descriptor.rpl);
}

/** Loads any segment register but `cs`, as `mov` does. */
export function loadSegment(cpu: Cpu, seg: Seg, selector: number): void {
  const { target } = cpu;
  if (cpu.isReal) installParagraph(cpu, seg, selector);
  else if (seg === Seg.Ss) {
    checkStack(cpu, selector, cpu.cpl, cpu.is64);
    installStack(cpu, selector);
  } else if (isNull(selector)) installNull(cpu, seg, selector);
  else {
    requireDescriptor(cpu, selector, target);
    if (!isReadable(target.attr) || !isVisible(cpu, target)) cpu.protectionFault(selector);
    requirePresent(cpu, target);
    install(cpu, seg, target);
  }
}
