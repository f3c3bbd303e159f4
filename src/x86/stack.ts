import { Attr, Reg, Seg } from './architecture.js';
import type { Cpu } from './cpu.js';
import { linearise, read, write } from './memory.js';
import { advanceRegister, getRegister, setRegister } from './operands.js';
import { attrOf } from './state.js';
import type { U64 } from './u64.js';

/** The width of the stack pointer, under the `cs` and `ss` that are loaded now. */
export function stackSize(cpu: Cpu): number {
  if (cpu.is64) return 8;
  return attrOf(cpu.state, Seg.Ss) & Attr.Big ? 4 : 2;
}

export function advanceStack(cpu: Cpu, bytes: number): void {
  advanceRegister(cpu, Reg.Sp, stackSize(cpu), bytes);
}

/** Faults now if any of the next `count` pushes would leave the segment, so that none of them is written. */
export function requireRoom(cpu: Cpu, count: number, size: number): void {
  const width = stackSize(cpu);
  const slot = getRegister(cpu, Reg.Sp, width, cpu.offset);
  for (let pushed = 0; pushed < count; pushed++) linearise(cpu, Seg.Ss, slot.offset(-size).truncate(width), size, true);
}

/** Makes room for `size` bytes, and writes the first `written` of them. */
export function push(cpu: Cpu, size: number, value: U64, written = size): void {
  const width = stackSize(cpu);
  const top = getRegister(cpu, Reg.Sp, width, cpu.offset).offset(-size).truncate(width);
  write(cpu, Seg.Ss, top, written, value);
  setRegister(cpu, Reg.Sp, width, top);
}

/** Reads the stack `distance` bytes above its top. */
export function peek(cpu: Cpu, distance: number, size: number, out: U64): U64 {
  const width = stackSize(cpu);
  return read(cpu, Seg.Ss, getRegister(cpu, Reg.Sp, width, cpu.offset).offset(distance).truncate(width), size, out);
}

export function pop(cpu: Cpu, size: number, out: U64): U64 {
  peek(cpu, 0, size, out);
  advanceStack(cpu, size);
  return out;
}
