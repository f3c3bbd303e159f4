import type { Case, Registers } from '../../case/case.js';
import { formatCase } from '../../case/write.js';
import { Flag, MODE_NAMES } from '../../x86/architecture.js';
import { startingMachine } from '../../x86/machines.js';
import { REGISTERS, WIDE_REGISTERS, X87_REGISTERS } from '../../x86/registers.js';
import { readWide } from '../../x86/wide.js';
import { INITIAL_FCW } from '../../x86/x87-stack.js';
import { ENABLING } from '../supported.js';
import type { Capabilities, StateGroup } from '../target.js';

const X87_DEFAULTS: Registers = { fcw: BigInt(INITIAL_FCW), fsw: 0n, ftw: 0n };
const ENABLERS = ENABLING.flatMap(({ word, ...rest }) =>
  REGISTERS.filter((register) => register.word === word).map(({ name }) => ({ name, word, ...rest })),
);

/** A case that needs neither `x87` nor `ymm` may still spell them out, in names that a program without them lacks. */
function registersFor({ mode, cpl, initial }: Case, state: readonly StateGroup[]): Registers {
  const regs = { ...(state.includes('x87') && X87_DEFAULTS), ...initial.regs };
  if (!state.includes('x87')) for (const { name } of X87_REGISTERS) delete regs[name];
  for (const { name, low } of state.includes('ymm') ? [] : WIDE_REGISTERS) {
    const whole = regs[name];
    if (low && whole !== undefined) regs[low.name] ??= BigInt.asUintN(low.bits, whole);
    delete regs[name];
  }
  const start = startingMachine(MODE_NAMES.indexOf(mode), cpl);
  for (const { name, word, bits, group } of state.includes('control') ? [] : ENABLERS) {
    const flipped = (regs[name] ?? readWide(start, word)) ^ readWide(start, word);
    if (!state.includes(group) && flipped !== 0n && (flipped & ~BigInt(bits)) === 0n) delete regs[name];
  }
  return regs;
}

/** A case without its answer. `rip`, `rflags` and the x87's words are always there, so a program needs no defaults. */
export function requestLine(testCase: Case, { state, ops, blocks }: Capabilities): string {
  const { name, mode, cpl, steps, initial } = testCase;
  const rflags = BigInt(Flag.AlwaysOne | (mode === 'v86' ? Flag.Virtual8086 : 0));
  const regs = { rip: 0n, rflags, ...registersFor(testCase, state) };
  const without = testCase.host?.without.filter((op) => ops?.includes(op)) ?? [];
  const host = without.length > 0 ? { without, values: new Uint8Array(0) } : undefined;
  const blockLength = blocks ? testCase.blockLength : undefined;
  return `${formatCase({ name, mode, cpl, steps, blockLength, initial: { ...initial, regs }, host })}\n`;
}
