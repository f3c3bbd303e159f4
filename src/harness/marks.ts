import type { Feedback } from '../engine/feedback.js';
import { Flag } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { FloatFlag } from '../x86/float/environment.js';
import { FORM_IDS, formId } from '../x86/forms.js';
import { type State, Word } from '../x86/state.js';
import { ROWS } from '../x86/tables/index.js';
import { Rule } from '../x86/tables/row.js';
import { Fsw } from '../x86/x87-stack.js';
import type { Observer } from './harness.js';

/** Architectural feedback. Rows share handlers, so edges alone cannot tell `add` at 16 bits from `xor` at 64. */

/** For each row: retired or not at each operand size, each exception, each status flag's rise and fall, and each floating-point flag's rise. */
const PER_ROW = 64;
const RETIRED = 0;
const FAILED_OP = 4;
const EXCEPTION = 8;
const FLAG_CHANGE = 32;
/** The six exceptions, a stack fault, and C1 beside an inexact result, which says that it was rounded up. */
const FLOAT_FLAG = 56;
const ROUNDED_UP = 1 << 7;

/** Marks below `FORM_IDS` are the ids of forms. */
export const MARKS = FORM_IDS + ROWS.length * PER_ROW;

/** Moves each of the low 16 bits to twice its place. */
function spread(bits: number): number {
  const bytes = (bits | (bits << 8)) & 0x00ff00ff;
  const nibbles = (bytes | (bytes << 4)) & 0x0f0f0f0f;
  const pairs = (nibbles | (nibbles << 2)) & 0x33333333;
  return (pairs | (pairs << 1)) & 0x55555555;
}

function raisedFloatFlags(state: State, before: State): number {
  const x87 = state[Word.Fsw] & ~before[Word.Fsw] & (FloatFlag.All | Fsw.StackFault);
  const roundedUp = x87 & FloatFlag.Inexact && state[Word.Fsw] & Fsw.C1 ? ROUNDED_UP : 0;
  return x87 | roundedUp | (state[Word.Mxcsr] & ~before[Word.Mxcsr] & FloatFlag.All);
}

export class Marker implements Observer {
  /** `next` hears of each step too. */
  constructor(
    private readonly feedback: Feedback,
    private readonly next?: Observer,
  ) {}

  stepped(cpu: Cpu, before: State): void {
    this.next?.stepped(cpu, before);
    const { feedback } = this;
    const { insn, status } = cpu;
    const row = insn.row.index;
    if (row < 0 || row >= ROWS.length) return;
    feedback.mark(formId(insn, cpu.mode));
    const first = FORM_IDS + row * PER_ROW;
    let ofFlags =
      insn.row.rules & Rule.Optional ? raisedFloatFlags(cpu.state, before) << (FLOAT_FLAG - FLAG_CHANGE) : 0;
    let outcome = status === Step.Exception ? EXCEPTION + Math.min(cpu.vector, 20) : FAILED_OP;
    if (status === Step.Retired) {
      const { flags } = cpu;
      const changed = (flags ^ before[Word.Rflags]) & Flag.Status;
      ofFlags |= spread(changed) + spread(changed & flags);
      outcome = RETIRED + 31 - Math.clz32(insn.operandSize | 1);
    }
    feedback.mark(first + outcome);
    feedback.markAll(first + FLAG_CHANGE, ofFlags);
  }
}
