import { Seg } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import { type Environment, FloatFlag } from '../float/environment.js';
import { DOUBLE, decode, EXTENDED, type Float, fromInteger, INDEFINITE, Kind, SINGLE } from '../float/format.js';
import { encode } from '../float/round.js';
import { checkAlignment, checkBlock, Transfer, transfer } from '../memory.js';
import { selectorOf, Word } from '../state.js';
import { big, joinHalves, lowWord, readWide, writeWide } from '../wide.js';
import { Fsw, isEmpty, setSt, setStatus, stBits } from '../x87-stack.js';

/** What the x87's instructions share: each calls `begin`, takes its operands, and asks `report` before it stores. */

export const INDEFINITE_BITS = EXTENDED.pack(true, EXTENDED.specialExponent, INDEFINITE.significand);
/** What an empty register reads as. Any operation on an unsupported encoding gives the indefinite. */
const NO_OPERAND = decode(EXTENDED, EXTENDED.pack(false, 1, 0n));
const STACK_FAULT = FloatFlag.Invalid | Fsw.StackFault;

function noteInstruction(cpu: Cpu): void {
  const { insn, state } = cpu;
  const data = insn.hasMemory ? selectorOf(state, insn.segment) : state[Word.LastSelectors] >>> 16;
  cpu.set(Word.LastOpcode, ((insn.opcode & 7) << 8) | insn.bytes[insn.prefixLength + 1]);
  cpu.set(Word.LastSelectors, (data << 16) | selectorOf(state, Seg.Cs));
  cpu.setWide(Word.LastInstruction, cpu.startRip);
  if (insn.hasMemory) cpu.setWide(Word.LastOperand, cpu.effective);
}

/** Starts any instruction but the control instructions. */
export function begin(cpu: Cpu): Environment {
  noteInstruction(cpu);
  return cpu.float.fromControlWord(cpu.state[Word.Fcw]);
}

/** Raises a stack underflow if the register is empty. */
export function underflows(cpu: Cpu, index: number): boolean {
  const empty = isEmpty(cpu.state, index);
  if (empty) cpu.float.raise(STACK_FAULT);
  return empty;
}

/** Raises a stack overflow if there is no room to push, unless an underflow came first. C1 tells the two apart. */
export function overflows({ state, float }: Cpu): boolean {
  if (isEmpty(state, 7) || float.flags & Fsw.StackFault) return false;
  float.raise(STACK_FAULT);
  float.roundedUp = true;
  return true;
}

export function stValue(cpu: Cpu, index: number): Float {
  return underflows(cpu, index) ? NO_OPERAND : decode(EXTENDED, stBits(cpu.state, index));
}

/** The operand of an instruction that replaces it and then pushes. */
export function topWithRoom(cpu: Cpu): Float {
  const value = stValue(cpu, 0);
  return overflows(cpu) ? NO_OPERAND : value;
}

/** For instructions that move a register without looking at it. */
export function stCopy(cpu: Cpu, index: number): bigint {
  return underflows(cpu, index) ? INDEFINITE_BITS : stBits(cpu.state, index);
}

/**
 * Puts the exceptions and C1 in the status word. It answers false if one of `stopping` is unmasked: then the
 * instruction has no result, and so none that is inexact.
 */
export function report(cpu: Cpu, stopping: number = FloatFlag.OfOperands): boolean {
  const { flags, roundedUp, unmasked } = cpu.float;
  const stopped = (unmasked & stopping) !== 0;
  const raised = stopped ? flags & (stopping | STACK_FAULT) : flags;
  const c1 = roundedUp && (!stopped || flags & Fsw.StackFault) ? Fsw.C1 : 0;
  setStatus(cpu, raised | Fsw.C1, raised | c1);
  return !stopped;
}

/** A result that even a rebiased exponent cannot hold has become infinity or zero, which is inexact. */
function noteBeyondRebias(env: Environment, result: Float, bits: bigint): void {
  const { kind } = decode(EXTENDED, bits);
  if (kind === result.kind) return;
  env.raise(FloatFlag.Inexact);
  env.roundedUp = kind === Kind.Infinity;
}

/** C1 also keeps an earlier rounding of the same instruction. */
export function rounded(env: Environment, result: Float, precision = EXTENDED.precision): bigint {
  const { roundedUp } = env;
  const bits = encode(env, EXTENDED, result, precision);
  env.roundedUp ||= roundedUp;
  if (env.unmasked & (FloatFlag.Overflow | FloatFlag.Underflow)) noteBeyondRebias(env, result, bits);
  return bits;
}

/** Rounds a result into a register, and answers whether it got there. */
export function deliver(cpu: Cpu, index: number, result: Float, precision = EXTENDED.precision): boolean {
  const bits = rounded(cpu.float, result, precision);
  const delivered = report(cpu);
  if (delivered) setSt(cpu, index, bits);
  return delivered;
}

/** Checks the memory operand, and answers its size. Ten bytes are aligned like eight. */
export function checkOperand(cpu: Cpu, write: boolean): number {
  const size = cpu.insn.row.operands[0].width;
  checkBlock(cpu, size, 1, write);
  if (size > 8) checkAlignment(cpu, 8);
  return size;
}

export function readBits(cpu: Cpu): bigint {
  const size = checkOperand(cpu, false);
  transfer(cpu, Transfer.Read, size);
  const words = cpu.dataWords;
  if (size <= 4) return joinHalves(size === 2 ? words[0] & 0xffff : words[0], 0);
  return size === 8 ? readWide(words, 0) : (big(words[2] & 0xffff) << 64n) | readWide(words, 0);
}

export function writeBits(cpu: Cpu, bits: bigint): void {
  const size = checkOperand(cpu, true);
  writeWide(cpu.dataWords, 0, bits);
  if (size > 8) cpu.dataWords[2] = lowWord(bits >> 64n);
  transfer(cpu, Transfer.Write, size);
}

/** A single, a double or an integer. */
export function memoryValue(cpu: Cpu): Float {
  const { takes, operands } = cpu.insn.row;
  const bits = readBits(cpu);
  if (takes === 'f32') return decode(SINGLE, bits);
  return takes === 'f64' ? decode(DOUBLE, bits) : fromInteger(BigInt.asIntN(operands[0].width * 8, bits));
}

/** The operand beside `st0`: memory or `st(i)`. */
export function otherValue(cpu: Cpu): Float {
  return cpu.insn.hasMemory ? memoryValue(cpu) : stValue(cpu, cpu.insn.rm);
}
