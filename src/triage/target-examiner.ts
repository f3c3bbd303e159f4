import type { Case } from '../case/case.js';
import { Harness } from '../harness/harness.js';
import { lift } from '../harness/lift.js';
import { lower } from '../harness/lower.js';
import { reference } from '../harness/reference.js';
import type { Limits } from '../input/profile.js';
import { limitsOf } from '../targets/limits.js';
import { unsupportedReason } from '../targets/supported.js';
import type { Target } from '../targets/target.js';
import * as core from '../x86/index.js';
import { type Comparison, type Judged, verdictOn, wentWrong } from './comparison.js';
import { evidenceOf, nameOf } from './evidence.js';
import { explain } from './explain.js';
import { type Cause, causeOf, type Finding, type Spotted } from './finding.js';
import { Prober } from './probes.js';
import { Reducer } from './reduce.js';
import { profileOf } from './traits.js';

const BATCH = 256;
/** For missing work it is enough to get down to one instruction without prefixes. */
const PASSES_FOR_MISSING_WORK = 2;

function flaky({ verdict }: Judged): Cause {
  return causeOf('flaky', verdict.kind, verdict.kind, `a ${verdict.kind} that a fresh target does not repeat`);
}

function lastMnemonic({ testCase }: Judged): string {
  const { instructions } = reference(testCase);
  return profileOf(instructions[instructions.length - 1]).mnemonic;
}

export interface Witnesses {
  /** The name of whoever gives the expected results. */
  oracle: string;
  /** The host CPU, to confirm what the core expects. */
  cpu?: Target;
}

/** Examines runs on any target against its oracle, and finds the cause of each disagreement. */
export class TargetExaminer {
  readonly limits: Limits;
  private readonly harness = new Harness(core);
  private readonly prober: Prober;
  /** The bins that a fresh target has repeated. */
  private readonly confirmed = new Set<string>();

  constructor(
    readonly comparison: Comparison,
    private readonly witnesses: Witnesses,
  ) {
    const { target, oracle } = comparison;
    this.limits = limitsOf(target.capabilities, ...(oracle ? [oracle.capabilities] : []));
    this.prober = new Prober(comparison);
  }

  /** Who vouches for the expected result. Nobody does if the host CPU contradicts the core. */
  private async vouchers({ testCase, verdict }: Judged): Promise<string[]> {
    const { oracle, cpu } = this.witnesses;
    if (verdict.kind !== 'mismatch' || !cpu || unsupportedReason(cpu.capabilities, testCase)) return [oracle];
    const [{ outcome }] = await cpu.run([testCase]);
    if (outcome.kind !== 'ran') return [oracle];
    return verdictOn(testCase, verdict.expected, outcome.final).kind === 'agreed' ? [oracle, 'cpu'] : [];
  }

  private describe({ testCase, verdict }: Judged, cause: Cause, mnemonic: string, vouchedBy: string[]): Finding {
    const evidence = evidenceOf(testCase.mode, reference(testCase).instructions);
    if (verdict.kind === 'mismatch') Object.assign(evidence, { differences: verdict.differences, vouchedBy });
    if (verdict.kind === 'crash') Object.assign(evidence, { message: verdict.message, frames: verdict.frames });
    const final = verdict.kind === 'mismatch' ? verdict.expected : reference(testCase).final;
    const { regs } = reference(testCase).masks;
    const described: Case = { ...testCase, name: nameOf(evidence), final };
    if (Object.keys(regs).length > 0) described.ignore = regs;
    return { cause, mnemonic, input: lower(testCase), testCase: described, evidence };
  }

  private async repeatsWhenFresh({ testCase, verdict }: Judged): Promise<boolean> {
    await this.comparison.target.restart();
    const [again] = await this.comparison.judge([testCase]);
    return again.verdict.kind === verdict.kind;
  }

  /** Reduces a case that went wrong and names its cause. Nothing comes of it if the oracles disagree. */
  async triage(first: Judged): Promise<Finding | undefined> {
    const reducer = new Reducer(this.comparison, first);
    await reducer.cutAtFirstError();
    const mnemonic = lastMnemonic(reducer.best);
    const missing = reducer.best.verdict.kind.startsWith('unimplemented');
    await reducer.simplify(missing ? PASSES_FOR_MISSING_WORK : undefined);
    if (reducer.best.verdict.kind === 'mismatch' && (await reducer.takeInstructionAway())) await reducer.simplify();

    const { best } = reducer;
    const cause = await explain(best, this.prober);
    const vouchedBy = await this.vouchers(best);
    if (!cause || vouchedBy.length === 0) return undefined;
    // A restart is dear, so only the first finding of a bin pays for one, unless no rerun has repeated this one.
    if (!missing && (best === first || !this.confirmed.has(cause.id))) {
      const once =
        this.confirmed.has(cause.id) &&
        (await this.comparison.judge([best.testCase]))[0].verdict.kind === best.verdict.kind;
      if (!once && !(await this.repeatsWhenFresh(best))) return this.describe(first, flaky(first), mnemonic, vouchedBy);
      this.confirmed.add(cause.id);
    }
    return this.describe(best, cause, mnemonic, vouchedBy);
  }

  /** The case that an input stands for here. */
  caseOf(input: Uint8Array): Case {
    return lift(this.harness, input, this.limits.maxSteps).testCase;
  }

  private async spotCases(cases: readonly Case[]): Promise<(Spotted | undefined)[]> {
    const comparable = cases.map((testCase) => this.comparison.comparable(testCase));
    const judged = await this.comparison.judge(comparable.filter((testCase) => typeof testCase !== 'string'));
    const spotted: (Spotted | undefined)[] = [];
    for (const testCase of comparable) {
      const next = typeof testCase === 'string' ? undefined : judged.shift();
      const finding = next && wentWrong(next.verdict) ? await this.triage(next) : undefined;
      spotted.push(finding && { cause: finding.cause, mnemonic: finding.mnemonic, finding });
    }
    return spotted;
  }

  async spot(inputs: readonly Uint8Array[]): Promise<(Spotted | undefined)[]> {
    const spotted: (Spotted | undefined)[] = [];
    for (let at = 0; at < inputs.length; at += BATCH) {
      spotted.push(...(await this.spotCases(inputs.slice(at, at + BATCH).map((input) => this.caseOf(input)))));
    }
    return spotted;
  }

  async spotCase(testCase: Case): Promise<Spotted | undefined> {
    return (await this.spotCases([{ ...testCase, final: undefined, ignore: undefined }]))[0];
  }

  async close(): Promise<void> {
    const { target, oracle } = this.comparison;
    await Promise.all([target, oracle, this.witnesses.cpu].map((each) => each?.close()));
  }
}
