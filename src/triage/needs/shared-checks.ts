import type { Case, Registers, Segments } from '../../case/case.js';
import { lastInstruction, type Reference } from '../../harness/reference.js';
import { areaFor } from '../../input/values.js';
import { Check } from '../../x86/check.js';
import { OperandKind } from '../../x86/tables/operand.js';
import type { Comparison, Verdict } from '../comparison.js';
import { familyOf, hasExpandDown } from '../traits.js';

const LOAD = 0x8b;
const STORE = 0x89;
const SHORT_JUMP = 0xeb;
const AT_BX = { narrow: 0x07, wide: 0x03 };

/** These bytes alone, on the machine of a run. */
function bareCase(run: Reference, code: readonly number[], regs: Registers = {}, segs: Segments = {}): Case {
  const [{ mode, cpl }, rip] = [run.testCase, BigInt(areaFor(lastInstruction(run).bits).code)];
  const ram = [{ address: rip, bytes: Uint8Array.from(code) }];
  return { name: '', mode, cpl, steps: 1, initial: { regs: { rip, ...regs }, segs, ram, absent: [] } };
}

/** A `mov` whose operand starts just inside what may be reached, on the stack and off it. A process cannot map the last canonical page, so one starts beyond it. */
function* straddlingMoves(run: Reference, bits: number): Generator<Case> {
  const [{ mode }, { check }] = [run.testCase, run];
  const paragraphs = mode === 'real' || mode === 'v86';
  const starts = check === Check.Canonical ? [(1n << 47n) - 1n, 1n << 48n] : [0xffffn];
  const segs = check === Check.Canonical || paragraphs ? {} : { ds: { limit: 0xffff }, ss: { limit: 0xffff } };
  for (const prefixes of [[], [0x36]]) {
    for (const opcode of [LOAD, STORE]) {
      const code = [...prefixes, opcode, bits === 16 ? AT_BX.narrow : AT_BX.wide];
      for (const rbx of starts) yield bareCase(run, code, { rbx }, segs);
    }
  }
}

/**
 * Whether the target makes the run's check of limit or address for a plain `mov`, and with `rightly` raises the right
 * fault too. If so, the instruction is at fault.
 */
export async function movePassesCheck(run: Reference, comparison: Comparison, rightly: boolean): Promise<boolean> {
  const { row, bits } = lastInstruction(run);
  if ((run.check !== Check.Limit && run.check !== Check.Canonical) || familyOf(row) === 'mov') return false;
  // An expand-down segment has a limit check of its own.
  if (run.check === Check.Limit && hasExpandDown(run.before)) return false;
  const judged = await comparison.judgeAny(straddlingMoves(run, bits));
  const verdicts = judged.map(({ verdict }) => verdict).filter(({ kind }) => kind !== 'skipped');
  const passes = (verdict: Verdict): boolean =>
    'observed' in verdict && verdict.observed.exception !== undefined && !(rightly && verdict.kind === 'mismatch');
  return verdicts.length > 0 && verdicts.every(passes);
}

/** Whether the run's instruction is a near jump, call or loop, and the target gets even a short `jmp` wrong. */
export async function jumpGoesAstray(run: Reference, comparison: Comparison): Promise<boolean> {
  const { row } = lastInstruction(run);
  if (row.operands[0]?.kind !== OperandKind.Relative && !/^(jmp|call)$/.test(familyOf(row))) return false;
  const jumps = [0x10, 0xf0].map((distance) => bareCase(run, [SHORT_JUMP, distance]));
  return (await comparison.judgeAny(jumps)).some(({ verdict }) => verdict.kind === 'mismatch');
}
