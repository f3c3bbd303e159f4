import { ST_REGISTERS } from '../../x86/registers.js';
import { joinHalves, writeWide } from '../../x86/wide.js';
import { Fsw, TOP_SHIFT } from '../../x86/x87-stack.js';
import type { Machine } from '../module/define.js';
import type { Instance } from './instance.js';

/** Moves the x87's state between a case and v86, which keeps TOP apart and the registers in physical order. */

const REGISTER_WORDS = 4;
const halves = new Int32Array(2);

function wordOf(top: number, index: number): number {
  return ((top + index) & 7) * REGISTER_WORDS;
}

export function loadX87({ cpu, wasm }: Instance, { regs }: Machine): void {
  const stack = cpu.fpu_st;
  // The flags of its soft-float, and what `fnstenv` stores, must not depend on the case before.
  wasm.f32_to_f80_jit(stack.byteOffset, 0);
  cpu.fpu_opcode[0] = cpu.fpu_ip[0] = cpu.fpu_ip_selector[0] = cpu.fpu_dp[0] = cpu.fpu_dp_selector[0] = 0;
  const fsw = Number(regs.fsw);
  const top = (fsw & Fsw.Top) >> TOP_SHIFT;
  wasm.set_control_word(Number(regs.fcw));
  cpu.fpu_status_word[0] = fsw & ~Fsw.Top;
  cpu.fpu_stack_ptr[0] = top;
  cpu.fpu_stack_empty[0] = ~Number(regs.ftw);
  stack.fill(0);
  for (const [index, name] of ST_REGISTERS.entries()) {
    if (regs[name] === 0n) continue;
    writeWide(halves, 0, regs[name]);
    stack.set(halves, wordOf(top, index));
    stack[wordOf(top, index) + 2] = Number(regs[name] >> 64n);
  }
}

export function storeX87({ cpu, wasm }: Instance, { regs }: Machine): void {
  const stack = cpu.fpu_st;
  regs.fcw = BigInt(cpu.fpu_control_word[0]);
  regs.fsw = BigInt(wasm.fpu_load_status_word() & 0xffff);
  regs.ftw = BigInt(~cpu.fpu_stack_empty[0] & 0xff);
  for (const [index, name] of ST_REGISTERS.entries()) {
    const at = wordOf(cpu.fpu_stack_ptr[0], index);
    regs[name] = joinHalves(stack[at], stack[at + 1]) | (BigInt(stack[at + 2] & 0xffff) << 64n);
  }
}
