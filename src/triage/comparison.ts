import type { Case, Final } from '../case/case.js';
import type { Difference } from '../case/compare.js';
import type { FlatCase, FlatFinal } from '../case/flat.js';
import { compareAllowed } from '../harness/allowed.js';
import { Ending } from '../harness/harness.js';
import type { Referee } from '../harness/referee.js';
import { lastInstruction, type Reference, type Trail } from '../harness/reference.js';
import { vendorDifference } from '../harness/vendor.js';
import { Support } from '../targets/supported.js';
import type { Outcome, Result, Target } from '../targets/target.js';
import { unionOf, type WaiverName } from '../targets/waiver-names.js';
import { Vector } from '../x86/architecture.js';
import { Word } from '../x86/state.js';
import { NO_ROW } from '../x86/tables/index.js';
import { readWide } from '../x86/wide.js';
import { exactDifferences } from './exact.js';
import { Breach, breached, isTroubled, untroubled, verdictOnFailure } from './failing-ops.js';
import { dropInstruction, possibleAmong, startsOf } from './simplify.js';
import { Waivers, waivedIn, waivedWhole } from './waivers/waivers.js';

export interface Disagreement {
  expected: Final;
  observed: Final;
  differences: Difference[];
  /** How an op's failure was mishandled, if that is what is wrong. */
  breach?: Breach;
  /** Both stopped at an op that refused. */
  refused?: boolean;
}

/** `waived` has the waivers that took something out of it. */
export type Verdict =
  | { kind: 'agreed'; observed: Final; waived?: WaiverName[] }
  | ({ kind: 'mismatch'; waived?: WaiverName[] } & Disagreement)
  | { kind: 'skipped'; reason: string; waived?: WaiverName[] }
  | ({ kind: 'vendor-difference'; reason: string } & Disagreement)
  | Exclude<Outcome, { kind: 'ran' | 'skipped' }>;

export interface Judged {
  run: Reference;
  verdict: Verdict;
  features?: Uint32Array;
}

/** Whether the verdict belongs in a bin. */
export function wentWrong({ kind }: Verdict): boolean {
  return kind !== 'agreed' && kind !== 'skipped' && kind !== 'vendor-difference';
}

const CORE_CANNOT: Partial<Record<Ending, string>> = {
  [Ending.UnimplementedInstruction]: 'the core does not implement the instruction',
  [Ending.Limit]: 'too many repetitions',
};

export const INVALID_AS_MISSING = 'the target calls an invalid instruction unimplemented';

/** What a target's final says beside the expected one, on defined results only. */
export function verdictOn(run: Reference, believed: Final, observed: Final): Verdict {
  const { expected, differences } = compareAllowed(run, believed, observed);
  if (differences.length === 0) return { kind: 'agreed', observed };
  const reason = vendorDifference(run);
  return reason
    ? { kind: 'vendor-difference', reason, expected, observed, differences }
    : { kind: 'mismatch', expected, observed, differences };
}

/** Whether the run's last instruction is no instruction, or none in this state. */
export function endsInvalid(trail: Trail): boolean {
  return trail.vector === Vector.InvalidOpcode || lastInstruction(trail).row === NO_ROW;
}

const UNFINISHED_BLOCK = 'a block whose steps do not reach its end';

/** A target may translate a block and run it to its end, whatever its steps say. */
function stopsShort({ testCase, final, before }: Reference): boolean {
  const { blockLength } = testCase;
  return !!blockLength && !final?.exception && final?.regs.rip !== readWide(before, Word.Rip) + BigInt(blockLength);
}

/** Beyond this, taking one step off at a time would take too long. */
const LONG_RUN = 128;

/** How many instructions to try next of a run that cannot be compared whole. */
export function fewerSteps({ steps, ending, definedSteps, modelSpecific }: Trail): number {
  // An input's steps leave out a `rep` that did not finish.
  const whole = ending === Ending.Limit && steps > 0 ? steps : steps > LONG_RUN ? steps >> 1 : steps - 1;
  return Math.min(whole, definedSteps, modelSpecific?.step ?? definedSteps);
}

/** A target and its oracle, run as one. Without an oracle the core gives the expected results. */
export class Comparison {
  /** Hears of each run that reached new code in the target, which reports it only once, whoever asked for the run. */
  onCoverage?: (judged: Judged) => void;
  /** Hears that a batch has been judged. With a target in this process, no timer runs during a long triage. */
  onProgress?: () => void;
  /** Those that were asked for, and those that the target declares. */
  readonly waivers: Waivers;
  private readonly supports: Support[];

  /** With `exact` both are cores, and nothing is undefined between them. */
  constructor(
    readonly referee: Referee,
    readonly target: Target,
    readonly oracle?: Target,
    readonly exact = false,
    waives: readonly WaiverName[] = [],
  ) {
    this.waivers = new Waivers(unionOf(waives, target.capabilities.waives));
    this.supports = [target, ...(oracle ? [oracle] : [])].map(({ capabilities }) => new Support(capabilities));
  }

  private undefinedness(trail: Trail): string | undefined {
    const { steps, ending, opFails, definedSteps, modelSpecific } = trail;
    if (ending === Ending.Limit) return CORE_CANNOT[ending];
    if (steps === 0) return 'no whole instruction';
    if (this.exact) return undefined;
    // Only the core can say what is right once an op goes missing or fails.
    const atSharedOp = !this.oracle && (trail.failure !== undefined || trail.lacksSharedOp);
    if (opFails && !(atSharedOp && trail.failure)) return 'an op fails';
    if (ending !== Ending.Finished && ending !== Ending.Exception && !atSharedOp)
      return CORE_CANNOT[ending] ?? 'the core cannot run the case';
    return definedSteps < steps ? 'a step uses an undefined result' : modelSpecific?.reason;
  }

  /** Why no two correct machines need agree on the case, or why one of ours cannot run it. */
  obstacle(run: Reference): string | undefined {
    return (
      this.undefinedness(run) ??
      (stopsShort(run) ? UNFINISHED_BLOCK : undefined) ??
      this.supports[0].lack(run) ??
      this.supports[1]?.lack(run)
    );
  }

  /** The same for a run that is only flat. */
  obstacleFor(trail: Trail, start: FlatCase, { changes }: FlatFinal): string | undefined {
    const { supports } = this;
    return (
      this.undefinedness(trail) ??
      supports[0].lackFor(trail, start, changes) ??
      supports[1]?.lackFor(trail, start, changes)
    );
  }

  /** The longest start of the case that can be compared, or why there is none. */
  comparable(testCase: Case): Reference | string {
    for (let run = this.referee.run(testCase); ; ) {
      const obstacle = this.obstacle(run);
      const { host } = run.testCase;
      if (obstacle === undefined && host && run.failure)
        return { ...run, testCase: { ...run.testCase, host: { ...host, failure: run.failure } } };
      if (obstacle === undefined) return run;
      const steps = obstacle === UNFINISHED_BLOCK ? run.steps : Math.min(fewerSteps(run), run.steps - 1);
      if (steps < 1) return obstacle;
      const kept = host && this.referee.shared.length > 0 ? { ...host, failure: undefined } : undefined;
      run = this.referee.run({
        ...testCase,
        steps,
        blockLength: undefined,
        host: this.exact ? host : kept,
        final: undefined,
      });
    }
  }

  /** For a case in which an op is withheld or fails. Nothing comes of it where that has made no difference to either. */
  private verdictInTrouble(run: Reference, result: Result): Verdict | undefined {
    const { outcome } = result;
    const stopped = run.failure !== undefined || run.lacksSharedOp;
    if (outcome.kind === 'unimplemented-op') {
      const spare = !run.lacksSharedOp && run.testCase.host?.without.some((op) => op === outcome.op);
      return spare ? { kind: 'skipped', reason: `the target needs ${outcome.op} where the core does not` } : outcome;
    }
    if (outcome.kind === 'ran' && outcome.metFailure)
      return run.failure ? verdictOnFailure(run, run.failure, outcome) : { kind: 'skipped', reason: 'an op fails' };
    const declines = outcome.kind === 'ran' && outcome.final.exception?.vector === Vector.InvalidOpcode;
    // As a CPU without the feature would. A wrong #UD shows as well where nothing is withheld.
    if (declines && run.vector !== Vector.InvalidOpcode && run.testCase.host?.without.length)
      return { kind: 'skipped', reason: 'the target raises #UD where an op is withheld' };
    if (!stopped || outcome.kind === 'crash' || outcome.kind === 'skipped') return undefined;
    // It has managed without the op, and is held to the run in which all goes well.
    const free = untroubled(run);
    const reason = free ? this.obstacle(free) : CORE_CANNOT[Ending.Limit];
    return free && !reason ? this.verdict(free, result, undefined) : { kind: 'skipped', reason: reason ?? '' };
  }

  /** `believed` is the oracle's result, if there is an oracle. */
  verdict(run: Reference, { outcome, internals }: Result, believed: Result | undefined): Verdict {
    if (internals && believed?.internals && outcome.kind !== 'crash' && outcome.kind !== 'hang') {
      const [want, got] = [
        { ...believed.internals, outcome: believed.outcome },
        { ...internals, outcome },
      ];
      const differences = exactDifferences(run.testCase, want, got);
      if (differences.length === 0) return { kind: 'agreed', observed: got.final };
      return { kind: 'mismatch', expected: want.final, observed: got.final, differences };
    }
    const troubled = this.referee.shared.length > 0 && isTroubled(run.testCase);
    const inTrouble = troubled ? this.verdictInTrouble(run, { outcome }) : undefined;
    if (inTrouble) return inTrouble;
    if (outcome.kind !== 'ran' && outcome.kind !== 'unimplemented-instruction') return outcome;
    if (outcome.kind === 'ran' && outcome.refused) return breached(Breach.Invented, 'not refused', outcome);
    const truth = believed?.outcome;
    if (truth && truth.kind !== 'ran')
      return { kind: 'skipped', reason: truth.kind === 'skipped' ? truth.reason : `the oracle answers ${truth.kind}` };
    if (truth?.metFailure) return { kind: 'skipped', reason: 'an op fails' };
    const expected = truth ? { ...(run.final?.ports && { ports: [] }), ...truth.final } : run.final;
    if (!expected) return { kind: 'skipped', reason: 'the core cannot run the case' };
    if (outcome.kind === 'ran') return this.waivers.apply(run, verdictOn(run, expected, outcome.final));
    const invalid = expected.exception?.vector === Vector.InvalidOpcode || endsInvalid(run);
    return invalid ? { kind: 'skipped', reason: INVALID_AS_MISSING } : outcome;
  }

  private async ask(runs: readonly Reference[]): Promise<Judged[]> {
    if (runs.length === 0) return [];
    const cases = runs.map(({ testCase }) => testCase);
    const [believed, results] = await Promise.all([this.oracle?.run(cases), this.target.run(cases)]);
    const judged = runs.map((run, at) => ({
      run,
      verdict: this.verdict(run, results[at], believed?.[at]),
      features: results[at].features,
    }));
    this.onProgress?.();
    for (const each of judged) if (each.features) this.onCoverage?.(each);
    return judged;
  }

  private comparableAmong(cases: Iterable<Case>): Reference[] {
    return Array.from(cases, (each) => this.referee.run(each)).filter((run) => !this.obstacle(run));
  }

  /** A sequence that first parts from the oracle in a waived way may go on in any, so it is waived as a whole. */
  async settled(judged: Judged): Promise<Judged> {
    const { run, verdict } = judged;
    if (verdict.kind !== 'mismatch' || run.testCase.blockLength || !this.waivers.mayFlowInto(run)) return judged;
    const [last] = dropInstruction(run);
    const parts = this.comparableAmong([...startsOf(run.testCase), ...(last ? [last] : [])]);
    const verdicts = (await this.ask(parts)).map((each) => each.verdict);
    const first = verdicts.find((each) => wentWrong(each) || waivedIn(each).length > 0);
    return first && !wentWrong(first) ? { ...judged, verdict: waivedWhole(waivedIn(first)) } : judged;
  }

  /** Runs cases that have no obstacle. */
  async judge(runs: readonly Reference[]): Promise<Judged[]> {
    const judged = await this.ask(runs);
    if (this.waivers.names.length > 0) for (const [at, each] of judged.entries()) judged[at] = await this.settled(each);
    return judged;
  }

  /** For a case that is waived as a whole, the first part of it that goes wrong outside the class. Otherwise the case. */
  async beyondWaivers(judged: Judged): Promise<Judged> {
    if (judged.verdict.kind !== 'skipped' || !judged.verdict.waived) return judged;
    const parts = await this.judgeAny(possibleAmong(this.waivers.restOf(judged), judged.run.testCase));
    return parts.find(({ verdict }) => wentWrong(verdict)) ?? judged;
  }

  /** Runs those of the cases that have none. */
  judgeAny(cases: Iterable<Case>): Promise<Judged[]> {
    return this.judge(this.comparableAmong(cases));
  }
}
