import type { Case } from '../../case/case.js';
import { compare } from '../../case/compare.js';
import { readRam } from '../../case/ram.js';
import type { Reference } from '../../harness/reference.js';
import { isCanonical } from '../../harness/vendor-step.js';
import { MAX_BLOCK_STEPS } from '../../targets/target.js';
import { littleEndian, nearMiss } from '../../triage/anatomy.js';
import { bitsOf, Cr0, Cr4, Flag, Reg, Vector } from '../../x86/architecture.js';
import { Word } from '../../x86/state.js';
import { NO_ROW } from '../../x86/tables/index.js';
import { Rule } from '../../x86/tables/row.js';
import { readWide } from '../../x86/wide.js';
import { endOf, isAbsent, PAGE, pagesOfPlace, placesOf, stateAt, USER_END } from './addresses.js';
import { Refusal } from './refusal.js';
import { goesAlike } from './relocate.js';

/** Fits a case to what Linux gives a process, whatever its addresses. */

const CASE_COMPONENTS = 7n;
const XSAVE_HEADER = 512n;
const X87_EXCEPTIONS = 0x3f;
const SUMMARY_AND_BUSY = 0x8080;
const FCW_RESERVED = 0xe0c0;
const FCW_ALWAYS_ONE = 0x40;

export const PLAIN_FLAGS = Flag.Status | Flag.Direction;
export const FIXED_FLAGS = Flag.Interrupt | Flag.AlwaysOne;

/** The flags that the program loads and compares. */
export function liveFlags({ instructions, before }: Reference): number {
  const whole = instructions.some(({ mnemonic }) => /^(push|pop)f/.test(mnemonic));
  const aligns = before[Word.Cr0] & Cr0.AlignmentMask && before[Word.Rflags] & Flag.AlignmentCheck;
  return PLAIN_FLAGS | (whole ? Flag.NestedTask | Flag.Id : 0) | (whole || aligns ? Flag.AlignmentCheck : 0);
}

function withRegs(testCase: Case, regs: Case['initial']['regs']): Case {
  return { ...testCase, initial: { ...testCase.initial, regs: { ...testCase.initial.regs, ...regs } } };
}

/** Code that is not stepped cannot stop at an instruction that has already run, so a loop is run to its end. */
function toEndOfLoop(run: Reference): Reference {
  const seen = new Set(run.instructions.map(({ address }) => address));
  if (run.final?.exception || !seen.has(endOf(run))) return run;
  const longer = run.referee.run({ ...run.testCase, steps: run.steps + MAX_BLOCK_STEPS });
  const out = longer.instructions.findIndex(({ address }) => !seen.has(address));
  if (out < 0 && !longer.final?.exception) throw new Refusal('it stops inside a loop that does not end');
  return run.referee.run({ ...run.testCase, steps: out < 0 ? longer.instructions.length : out });
}

/** The run with flags, bases and absent pages that a process can have. */
export function fitted(given: Reference): Reference {
  const run = toEndOfLoop(given);
  const { testCase, referee, before } = run;
  const bits = bitsOf(testCase.mode);
  const segs = { ...testCase.initial.segs };
  for (const name of ['fs', 'gs'] as const) {
    const base = segs[name]?.base ?? 0n;
    if (base >= USER_END) segs[name] = { ...segs[name], base: base % PAGE };
  }
  const touched = new Set(placesOf(run).flatMap((place) => pagesOfPlace(place, bits)));
  const pages = [...touched].filter((page) => isAbsent(testCase, page)).map((start) => ({ start, length: PAGE }));
  const isWhole = testCase.initial.absent.every(({ start, length }) => (start | length) % PAGE === 0n);
  const absent = isWhole ? testCase.initial.absent : pages;
  if (!isWhole && !goesAlike(run, referee.run({ ...testCase, initial: { ...testCase.initial, absent } })))
    throw new Refusal('it needs a page that is only partly absent');
  const rflags = BigInt((before[Word.Rflags] & liveFlags(run)) | FIXED_FLAGS);
  const plain = withRegs({ ...testCase, initial: { ...testCase.initial, absent } }, { rflags });
  const flagged = referee.run(plain);
  if (!goesAlike(run, flagged) || Number(flagged.final?.regs.rflags ?? 0n) & Flag.Trap)
    throw new Refusal('it needs the trap flag, or another that a process cannot set');
  return withSafeStack(withBases(flagged, segs));
}

/** What `fs` or `gs` reaches stays where it is, if the base is in use: moving it is left to `relocations`. */
function withBases(run: Reference, segs: Case['initial']['segs']): Reference {
  const based = run.referee.run({ ...run.testCase, initial: { ...run.testCase.initial, segs } });
  const same = goesAlike(run, based) && run.accesses.every(({ start }, at) => start === based.accesses[at].start);
  return same ? based : run;
}

/** Some hypervisors cannot resume a thread whose `rsp` is not canonical, so it is kept only where it matters. */
function withSafeStack(run: Reference): Reference {
  const { testCase, final, masks } = run;
  if (isCanonical(testCase.initial.regs.rsp ?? 0n)) return run;
  const safe = run.referee.run(withRegs(testCase, { rsp: 0n }));
  const same = final && safe.final && goesAlike(run, safe) && compare(testCase, final, safe.final, masks).length === 0;
  return same ? safe : run;
}

export function usesX87({ instructions }: Reference): boolean {
  const rules = Rule.X87 | Rule.Mmx | Rule.Fpu | Rule.Waits | Rule.Xsave;
  return instructions.some(({ row, bytes, bits }) => {
    // An emulator may enter MMX for an instruction that is nearly one of its, or has a form that is.
    const meant = row === NO_ROW ? nearMiss(bytes, bits).row : row;
    return meant && (meant.rules & rules || /^(wait|cvtpi2p[sd])$/.test(meant.names[0]));
  });
}

/** A load would force the reserved bits, and work out the summary afresh. */
export function canHoldX87({ before }: Reference): boolean {
  const [fcw, fsw] = [before[Word.Fcw], before[Word.Fsw]];
  const summary = fsw & ~fcw & X87_EXCEPTIONS ? SUMMARY_AND_BUSY : 0;
  return (fcw & FCW_RESERVED) === FCW_ALWAYS_ONE && (fsw & SUMMARY_AND_BUSY) === summary;
}

/** A host has more components than a case, and takes headers that the case's machine would fault on. */
function reachesHostState(run: Reference): boolean {
  return placesOf(run).some(({ key, step, address }) => {
    const { row, mnemonic } = run.instructions[step];
    if (!key.endsWith('whole') || !(row.rules & Rule.Xsave)) return false;
    const state = stateAt(run, step);
    const requested = (readWide(state, Reg.Dx * 2) << 32n) | BigInt.asUintN(32, readWide(state, Reg.Ax * 2));
    if (BigInt.asUintN(64, requested) & ~CASE_COMPONENTS) return true;
    const header = littleEndian(readRam(run.testCase.initial.ram, address + XSAVE_HEADER, 16));
    return mnemonic.startsWith('xrstor') && run.vector === Vector.GeneralProtection && header > CASE_COMPONENTS;
  });
}

/** The run on the machine that Linux sets up, which is what the program expects. It must end as the case does. */
export function underLinux(run: Reference): Reference {
  const { testCase, before, final, masks } = run;
  if ([testCase.initial.segs.fs, testCase.initial.segs.gs].some((seg) => (seg?.base ?? 0n) >= USER_END))
    throw new Refusal('it needs a base of fs or gs outside user space');
  if (usesX87(run) && !canHoldX87(run)) throw new Refusal('it needs an fcw or fsw that no x87 can hold');
  if (reachesHostState(run)) throw new Refusal('it names xsave components beyond the x87, SSE and AVX');
  const linux = run.referee.run(
    withRegs(testCase, {
      cr0: BigInt((before[Word.Cr0] | Cr0.AlignmentMask | Cr0.NumericError | Cr0.MonitorCoprocessor) >>> 0),
      cr4: BigInt(before[Word.Cr4] | Cr4.OsXsave),
      xcr0: CASE_COMPONENTS,
    }),
  );
  if (!final || !linux.final || !goesAlike(run, linux) || compare(testCase, final, linux.final, masks).length > 0)
    throw new Refusal('it needs control state that ring 3 cannot set');
  return linux;
}
