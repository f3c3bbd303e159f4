import type { Case } from '../case/case.js';
import { FlatCase, FlatFinal } from '../case/flat.js';
import { FlatCases } from '../case/flat-cases.js';
import { unpackFinal } from '../case/packed.js';
import { newState, type State } from '../x86/state.js';
import type { Outcome, Result, Target } from './target.js';

/** The way of the search to a target, and the bridges between it and `Target.run`. */

/** A `Result` that is filled again for each case. */
export class FlatResult {
  /** Missing if the case ran, and then `final` says how it ended. */
  outcome: Exclude<Outcome, { kind: 'ran' }> | undefined;
  /** Where `final` lies until it is asked for. Most results are as expected, and that shows without unpacking them. */
  packed: Int32Array | undefined;
  packedAt = 0;
  features: Uint32Array | undefined;
  /**
   * For a traced case, the two operands of each comparison that found them unequal. If one is a constant of the program
   * and wider than a byte, a pair follows that has it twice.
   */
  comparisons: BigUint64Array | undefined;
  private readonly unpacked = new FlatFinal();

  get final(): FlatFinal {
    if (this.packed) unpackFinal(this.packed, this.packedAt, this.unpacked);
    this.packed = undefined;
    return this.unpacked;
  }

  set({ outcome, features }: Result, before: State): void {
    this.outcome = outcome.kind === 'ran' ? undefined : outcome;
    if (outcome.kind === 'ran') {
      this.final.set(outcome.final, before);
      this.final.metFailure = outcome.metFailure ?? false;
      this.final.refused = outcome.refused ?? false;
    }
    this.features = features;
    this.comparisons = undefined;
  }

  toResult(before: State): Result {
    const { metFailure, refused } = this.final;
    const outcome = this.outcome ?? {
      kind: 'ran',
      final: this.final.toFinal(before),
      ...(metFailure && { metFailure }),
      ...(refused && { refused }),
    };
    return this.features ? { outcome, features: this.features } : { outcome };
  }
}

/** A target that takes cases as bytes. */
export interface FlatTarget extends Target {
  /**
   * As `run`: it sets every field of the result at each case's index. The cases are on their way when it first yields,
   * so the caller can work meanwhile. One call of either at a time.
   */
  runFlat(cases: FlatCases, results: readonly FlatResult[]): Promise<void>;
}

function isFlat(target: Target): target is FlatTarget {
  return 'runFlat' in target;
}

/** Runs flat cases on any target. */
export async function runFlat(target: Target, cases: FlatCases, results: readonly FlatResult[]): Promise<void> {
  if (isFlat(target)) return target.runFlat(cases, results);
  const answers = await target.run(Array.from({ length: cases.length }, (_, at) => cases.at(at).toCase()));
  for (const [at, answer] of answers.entries()) results[at].set(answer, cases.at(at).state());
}

const CASES_AT_ONCE = 512;

/** Gives a flat target its `run`. */
export class CaseBridge {
  private readonly flats = new FlatCases();
  private readonly flat = new FlatCase();
  private readonly results: FlatResult[] = [];
  private readonly scratch = newState();

  constructor(private readonly target: Pick<FlatTarget, 'runFlat'>) {}

  async run(cases: readonly Case[]): Promise<Result[]> {
    const { flats, flat, results, scratch } = this;
    const answers: Result[] = [];
    while (answers.length < cases.length) {
      flats.clear();
      for (const testCase of cases.slice(answers.length, answers.length + CASES_AT_ONCE)) {
        results[flats.length] ??= new FlatResult();
        flats.add(flat.set(testCase, scratch));
      }
      await this.target.runFlat(flats, results);
      for (let at = 0; at < flats.length; at++) answers.push(results[at].toResult(flats.at(at).state(scratch)));
    }
    return answers;
  }
}
