import { Cr0, Vector } from './architecture.js';
import { Check } from './check.js';
import type { Cpu } from './cpu.js';
import { FloatFlag } from './float/environment.js';
import { type State, Word } from './state.js';
import { big, highWord, lowWord, readWide } from './wide.js';

/** The x87's registers. A state holds them from the top of the stack, so a change of TOP moves them all. */

export enum Fsw {
  StackFault = 1 << 6,
  ErrorSummary = 1 << 7,
  C0 = 1 << 8,
  C1 = 1 << 9,
  C2 = 1 << 10,
  Top = 7 << 11,
  C3 = 1 << 14,
  Busy = 1 << 15,
  Conditions = C0 | C1 | C2 | C3,
}

export const TOP_SHIFT = 11;
export const INITIAL_FCW = 0x37f;
/** The words of one register: the two halves of its significand, then its sign and exponent. */
export const ST_WORDS = 3;

export function topOf(state: State): number {
  return (state[Word.Fsw] & Fsw.Top) >> TOP_SHIFT;
}

export function stWord(index: number): number {
  return Word.St + (index & 7) * ST_WORDS;
}

/** Where `mm0` to `mm7` are, which are the physical registers. */
export function mmWord(state: State, register: number): number {
  return stWord(register - topOf(state));
}

export function isEmpty(state: State, index: number): boolean {
  return ((state[Word.Ftw] >> ((topOf(state) + index) & 7)) & 1) === 0;
}

/** Whether the next waiting instruction meets an unmasked exception. */
export function isPending(state: State): boolean {
  return (state[Word.Fsw] & ~state[Word.Fcw] & FloatFlag.All) !== 0;
}

/** Without CR0.NE the platform reports the error through an interrupt line, and the core goes on as under IGNNE#. */
export function checkPending(cpu: Cpu): void {
  if (isPending(cpu.state) && cpu.state[Word.Cr0] & Cr0.NumericError) cpu.raise(Vector.X87Error, 0, Check.Pending);
}

const STACK_WORDS = 8 * ST_WORDS;
/** The registers twice over, so that any turn of them lies in one piece. */
const unmoved = new Int32Array(2 * STACK_WORDS);

/** The physical registers keep their contents and tags. */
export function setTop(cpu: Cpu, top: number): void {
  const { state } = cpu;
  const by = (top - topOf(state)) & 7;
  if (by === 0) return;
  for (let at = 0; at < STACK_WORDS; at++) unmoved[at] = unmoved[at + STACK_WORDS] = state[Word.St + at];
  for (let at = 0; at < STACK_WORDS; at++) cpu.set(Word.St + at, unmoved[at + by * ST_WORDS]);
  cpu.set(Word.Fsw, (state[Word.Fsw] & ~Fsw.Top) | ((top & 7) << TOP_SHIFT));
}

/** Every MMX instruction starts so. */
export function enterMmx(cpu: Cpu): void {
  setTop(cpu, 0);
  cpu.set(Word.Ftw, 0xff);
}

export function stBits(state: State, index: number): bigint {
  const word = stWord(index);
  return (big(state[word + 2]) << 64n) | readWide(state, word);
}

function tagBit(state: State, index: number): number {
  return 1 << ((topOf(state) + index) & 7);
}

/** Also marks the register in use. */
export function setSt(cpu: Cpu, index: number, bits: bigint): void {
  const word = stWord(index);
  cpu.set(word, lowWord(bits));
  cpu.set(word + 1, highWord(bits));
  cpu.set(word + 2, lowWord(bits >> 64n));
  cpu.set(Word.Ftw, cpu.state[Word.Ftw] | tagBit(cpu.state, index));
}

export function free(cpu: Cpu, index: number): void {
  cpu.set(Word.Ftw, cpu.state[Word.Ftw] & ~tagBit(cpu.state, index));
}

export function push(cpu: Cpu, bits: bigint): void {
  setTop(cpu, topOf(cpu.state) - 1);
  setSt(cpu, 0, bits);
}

export function pop(cpu: Cpu, count = 1): void {
  for (let index = 0; index < count; index++) free(cpu, index);
  setTop(cpu, topOf(cpu.state) + count);
}

/** Replaces the bits of the status word in `mask`. ES and B are not stored: they follow the flags and their masks. */
export function setStatus(cpu: Cpu, mask: number, values: number): void {
  const summary = Fsw.ErrorSummary | Fsw.Busy;
  const status = ((cpu.state[Word.Fsw] & ~mask) | (values & mask)) & ~summary;
  cpu.set(Word.Fsw, status & ~cpu.state[Word.Fcw] & FloatFlag.All ? status | summary : status);
}

const FCW_WRITABLE = 0x1f3f;
const FCW_ALWAYS_ONE = 0x40;

export function setControl(cpu: Cpu, control: number): void {
  cpu.set(Word.Fcw, (control & FCW_WRITABLE) | FCW_ALWAYS_ONE);
  setStatus(cpu, 0, 0);
}

/** Whether the three words are as `fninit` leaves them. */
export function isInitial(state: State): boolean {
  return state[Word.Fcw] === INITIAL_FCW && state[Word.Fsw] === 0 && state[Word.Ftw] === 0;
}
