import { Attr, Cr0, Flag, SEGMENT_NAMES, Seg, SystemType } from '../../x86/architecture.js';
import { GENERAL_REGISTERS, type Segment, XMM_REGISTERS } from '../../x86/registers.js';
import { joinHalves } from '../../x86/wide.js';
import type { Machine } from '../module/define.js';
import type { Cpu, Instance } from './instance.js';

/** Moves registers between a case and v86. */

const COUNT = 8;
const FLAT_LIMIT = 0xffffffff;
/** No descriptor has this limit, so it shows whether a flat segment was loaded again. */
const UNTOUCHED_LIMIT = 0xfffffffe;
const ACCESS_BYTE = 0xff;
const LOCAL_TABLE = 4;

function low(value: bigint): number {
  return Number(BigInt.asUintN(32, value));
}

/** v86 has only the low halves, so a register that it left alone keeps the upper half that the case gave it. */
function updated(old: bigint, value: number): bigint {
  return low(old) === value >>> 0 ? old : BigInt(value >>> 0);
}

function limitFor({ limit }: Segment, seg: Seg): number {
  return limit === FLAT_LIMIT && seg <= Seg.Gs ? UNTOUCHED_LIMIT : limit;
}

export function loadRegisters({ cpu, wasm }: Instance, { regs, segs, cpl }: Machine): void {
  for (let index = 0; index < COUNT; index++) {
    cpu.reg32[index] = low(regs[GENERAL_REGISTERS[index]]);
    const xmm = regs[XMM_REGISTERS[index]];
    for (let lane = 0; lane < 4; lane++)
      cpu.reg_xmm32s[index * 4 + lane] = xmm === 0n ? 0 : low(xmm >> BigInt(lane * 32));
  }
  const protectedMode = (low(regs.cr0) & Cr0.Protection) !== 0;
  for (let seg = Seg.Es; seg <= Seg.Ldtr; seg++) {
    const segment = segs[SEGMENT_NAMES[seg]];
    cpu.sreg[seg] = segment.selector;
    cpu.segment_offsets[seg] = low(segment.base);
    cpu.segment_limits[seg] = limitFor(segment, seg);
    cpu.segment_access_bytes[seg] = segment.attr;
    cpu.segment_is_null[seg] = Number(!(segment.attr & Attr.Present));
  }
  cpu.gdtr_offset[0] = low(segs.gdtr.base);
  cpu.gdtr_size[0] = segs.gdtr.limit;
  cpu.tss_size_32[0] = Number((segs.tr.attr & Attr.Type) >= SystemType.Tss);
  cpu.is_32[0] = Number((segs.cs.attr & Attr.Big) !== 0);
  cpu.stack_size_32[0] = Number((segs.ss.attr & Attr.Big) !== 0);
  cpu.protected_mode[0] = Number(protectedMode);
  cpu.cpl[0] = cpl;
  cpu.cr[0] = low(regs.cr0);
  cpu.cr[4] = low(regs.cr4);
  cpu.mxcsr[0] = low(regs.mxcsr);
  cpu.flags[0] = low(regs.rflags);
  cpu.flags_changed[0] = cpu.prefixes[0] = cpu.in_hlt[0] = 0;
  // Undefined flags are computed from these, and must not depend on the case before.
  cpu.last_op1[0] = cpu.last_result[0] = cpu.last_op_size[0] = 0;
  cpu.instruction_pointer[0] = low(segs.cs.base + regs.rip);
  wasm.update_state_flags();
}

/** v86 keeps few of a segment's attributes. The others are no result of its own, and come from the descriptor. */
function storeSegment(cpu: Cpu, seg: Seg, segment: Segment, byteAt: (address: number) => number): void {
  const [selector, base, limit] = [cpu.sreg[seg], cpu.segment_offsets[seg] >>> 0, cpu.segment_limits[seg] >>> 0];
  const reloaded = limit !== limitFor(segment, seg) || selector !== segment.selector || base !== low(segment.base);
  let attr = seg <= Seg.Gs ? (segment.attr & ~ACCESS_BYTE) | cpu.segment_access_bytes[seg] : segment.attr;
  if (reloaded && cpu.protected_mode[0] && !(cpu.flags[0] & Flag.Virtual8086)) {
    const entry = (selector & LOCAL_TABLE ? cpu.segment_offsets[Seg.Ldtr] : cpu.gdtr_offset[0]) + (selector & ~7);
    const access = seg <= Seg.Gs ? attr & ACCESS_BYTE : selector >> 2 === 0 ? 0 : byteAt(entry + 5);
    attr = access | ((byteAt(entry + 6) & 0xf0) << 4);
  }
  if (seg === Seg.Cs || seg === Seg.Ss) {
    attr = (attr & ~Attr.Big) | ((seg === Seg.Cs ? cpu.is_32[0] : cpu.stack_size_32[0]) ? Attr.Big : 0);
  }
  if (cpu.segment_is_null[seg]) attr &= ~Attr.Present;
  if (limit !== limitFor(segment, seg)) segment.limit = limit;
  Object.assign(segment, { selector, base: updated(segment.base, base), attr });
}

/** `byteAt` reads the guest's memory at a linear address. */
export function storeRegisters(
  { cpu, wasm }: Instance,
  { regs, segs }: Machine,
  byteAt: (address: number) => number,
): void {
  const lanes = cpu.reg_xmm32s;
  for (let index = 0; index < COUNT; index++) {
    regs[GENERAL_REGISTERS[index]] = updated(regs[GENERAL_REGISTERS[index]], cpu.reg32[index]);
    const at = index * 4;
    regs[XMM_REGISTERS[index]] =
      joinHalves(lanes[at], lanes[at + 1]) | (joinHalves(lanes[at + 2], lanes[at + 3]) << 64n);
  }
  regs.rip = updated(regs.rip, cpu.instruction_pointer[0] - cpu.segment_offsets[Seg.Cs]);
  regs.rflags = updated(regs.rflags, wasm.get_eflags());
  regs.mxcsr = updated(regs.mxcsr, cpu.mxcsr[0]);
  for (let seg = Seg.Es; seg <= Seg.Ldtr; seg++) storeSegment(cpu, seg, segs[SEGMENT_NAMES[seg]], byteAt);
  segs.gdtr.base = updated(segs.gdtr.base, cpu.gdtr_offset[0]);
  segs.gdtr.limit = cpu.gdtr_size[0];
}
