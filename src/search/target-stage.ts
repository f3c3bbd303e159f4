import { FlatCase, FlatFinal } from '../case/flat.js';
import type { Follower } from '../harness/follower.js';
import { Ending } from '../harness/harness.js';
import { flatten } from '../harness/lift.js';
import { lower } from '../harness/lower.js';
import { NO_FORM } from '../harness/step-record.js';
import { FRESH } from '../input/preferences.js';
import type { FlatResult } from '../targets/flat.js';
import type { Outcome, Result } from '../targets/target.js';
import type { WaiverName } from '../targets/waiver-names.js';
import { fewerSteps, INVALID_AS_MISSING, type Judged, wentWrong } from '../triage/comparison.js';
import { type Cause, type Finding, isBug } from '../triage/finding.js';
import type { Triager } from '../triage/triager.js';
import { WAIVED, waivedIn } from '../triage/waivers/waivers.js';
import { ComparedBatch, type Entry } from './compared-batch.js';
import type { Discovery, Explorer } from './explorer.js';
import type { FindingStage, Suspect } from './finding-stage.js';
import type { Hint, Hints } from './hints.js';
import { Origin } from './origin.js';
import { STEERED_AWAY, type Steering } from './steering.js';
import type { UnjudgedStage } from './unjudged-stage.js';
import { countReason, countWaived, NOT_IMPLEMENTED } from './update.js';
import type { UpdateBuffer } from './update-buffer.js';
import { BEYOND_USER_SPACE, stepsInUserSpace } from './user-space.js';

export interface StageParts {
  triager: Triager;
  /** The target is the core that the explorer runs, so only the oracle is asked. */
  targetIsCore: boolean;
  explorer: Explorer;
  follower: Follower;
  steering: Steering;
  hints: Hints;
  findings: FindingStage;
  updates: UpdateBuffer;
  /** Where the target is also sent what cannot be compared. */
  unjudged?: UnjudgedStage;
}

/** One in this many waived cases is sent all the same, since a crash on it is not waived. */
const WAIVED_ONE_IN = 16;

/**
 * The way from a run of the core to its verdict. The run goes to the target as bytes, and the answer is compared as
 * bytes, while the next batch is made. Only where they differ is there a `Case`.
 */
export class TargetStage {
  private filling: ComparedBatch;
  private flying: ComparedBatch;
  /** The run in hand. */
  private readonly start = new FlatCase();
  private readonly expected = new FlatFinal();
  private readonly inUserSpace: boolean;
  private flight = { origin: Origin.Corpus, executions: 0 };
  /** The bins of the instructions that the target lacks, by mnemonic. */
  private readonly missing = new Map<string, Cause>();
  private waivedRuns = 0;
  /** Cases of triage that reached new code in the target. */
  private readonly exploring: Judged[] = [];

  constructor(private readonly parts: StageParts) {
    const { comparison } = parts.triager;
    const asked = [parts.targetIsCore ? undefined : comparison.target, comparison.oracle].filter((each) => !!each);
    const results = asked.map(() => []);
    [this.filling, this.flying] = [new ComparedBatch(asked, results), new ComparedBatch(asked, results)];
    this.inUserSpace = asked.some(({ inUserSpace }) => inUserSpace);
    comparison.onCoverage = (judged) => {
      // A mutated block would be thousands of steps of anything.
      if (!judged.run.testCase.blockLength) this.exploring.push(judged);
    };
  }

  private report(discovery: Discovery, origin: Origin): void {
    const { update } = this.parts.updates;
    if (origin === Origin.Corpus) update.features.push(...discovery.features);
    else update.discoveries.push(discovery);
  }

  /** The class for which the last run is left out of the search, if it is. */
  private waivedClass(): WaiverName | undefined {
    const { follower, triager } = this.parts;
    const name = triager.comparison.waivers.classOf(follower);
    return name && ++this.waivedRuns % WAIVED_ONE_IN !== 0 ? name : undefined;
  }

  /** Runs the last input again with fewer instructions until it can be compared, or says why it cannot. */
  private shorten(mutated: boolean): string | undefined {
    const { start, expected } = this;
    const { explorer, follower, triager } = this.parts;
    const { harness, draft, maker } = explorer;
    for (let counted = false; ; ) {
      flatten(harness, follower.before, follower.ending, start, expected);
      let obstacle = triager.comparison.obstacleFor(follower, start, expected);
      const waived = mutated && !obstacle ? this.waivedClass() : undefined;
      if (waived && !counted) countWaived(this.parts.updates.update, [waived]);
      if (waived) [obstacle, counted] = [WAIVED, true];
      const steps = obstacle ? fewerSteps(follower) : this.inUserSpace ? stepsInUserSpace(follower) : follower.steps;
      if (obstacle === undefined && steps === follower.steps) return undefined;
      const culprit = follower.instructions.at(Math.max(steps, 0))?.form ?? NO_FORM;
      if (culprit !== NO_FORM) maker.preferences?.forms.note(culprit, false);
      if (steps < 1) return obstacle ?? BEYOND_USER_SPACE;
      harness.loadInput(draft.bytes, draft.length);
      follower.follow(harness, steps);
      explorer.feedback.discard();
    }
  }

  /** Takes the run that the explorer has just made. */
  add(origin: Origin, discovery: Discovery | undefined, hint?: Hint): void {
    const { follower, explorer, unjudged, hints } = this.parts;
    const { draft } = explorer;
    const whole = follower.steps;
    const comparable = this.addCompared(origin, discovery, hint);
    if (!unjudged || comparable >= whole) return;
    const { start } = this;
    const last = unjudged.prepare(
      start,
      draft.bytes.subarray(0, draft.length),
      comparable + 1,
      origin === Origin.Mutation,
    );
    if (!last) return;
    const ownHint = comparable === 0 ? hint : undefined;
    start.traced = origin !== Origin.Corpus && hints.wantsTrace(false, ownHint);
    const entry = this.filling.add(start, last);
    unjudged.fill(entry, draft);
    entry.hint = ownHint;
  }

  /** Returns how many of the run's instructions can be compared. */
  private addCompared(origin: Origin, discovery: Discovery | undefined, hint?: Hint): number {
    const { explorer, follower, steering, updates } = this.parts;
    const { harness, draft, maker, feedback } = explorer;
    const edges = discovery && feedback.edges.hit();
    const mutated = origin === Origin.Mutation;
    const obstacle = follower.ending < Ending.Invariant ? this.shorten(mutated) : 'the core cannot run the case';
    const ways = mutated && !hint ? maker.ways : 0;
    const reason = obstacle ?? (mutated && steering.avoids(follower) ? STEERED_AWAY : undefined);
    if (reason === undefined) {
      this.start.traced = origin !== Origin.Corpus && this.parts.hints.wantsTrace(discovery !== undefined, hint);
      const entry = this.filling.add(this.start);
      const spare = Number(harness.host.position === harness.positionAtStep);
      // Bytes that the compared part leaves unread would run as stray code in every descendant.
      const used = Math.min(draft.length, harness.host.position + spare);
      // Odd prefixes may have spoilt the form, which has had its turn all the same.
      entry.takeRun(follower, draft, used, ways === 1 << FRESH ? maker.form : NO_FORM);
      entry.takeExpected(follower, this.expected);
      entry.effort = explorer.effort;
      entry.ways = ways;
      entry.hint = hint;
      entry.discovery = discovery;
      entry.edges = edges;
      return follower.steps;
    }
    // The target gets its share of waived cases to be compared, so none goes unjudged.
    const comparable = obstacle === undefined ? follower.steps : obstacle === WAIVED ? Number.POSITIVE_INFINITY : 0;
    if (discovery) this.report(discovery, origin);
    if (!mutated) return comparable;
    countReason(updates.update.skipped, reason);
    if (ways !== 0) maker.preferences?.note(ways, false);
    if (reason !== STEERED_AWAY || ways === 0) return comparable;
    const form = ways === 1 << FRESH ? maker.form : follower.steps === 1 ? follower.instructions[0].form : NO_FORM;
    if (form !== NO_FORM) maker.preferences?.forms.note(form, false);
    return comparable;
  }

  /** Keeps what reached new code in the target, also a case that it refused or that triage made. */
  private noteCoverage(reported: Uint32Array, input: () => Uint8Array, origin: Origin): boolean {
    const { feedback, corpus } = this.parts.explorer;
    const features = feedback.collectForeign(reported);
    if (features.length === 0) return false;
    const discovery = { input: input(), features };
    corpus.favour(discovery.input);
    if (origin !== Origin.Corpus) this.parts.hints.traceLater(discovery.input);
    this.report(discovery, origin);
    return true;
  }

  /** Only an input that the target answered is a parent. A young emulator's first of each form is one, too. */
  private learn(entry: Entry, answered: boolean): void {
    const { explorer } = this.parts;
    const { preferences } = explorer.maker;
    const { formCount, discovery, ways } = entry;
    if (answered && discovery) explorer.keep(entry.input(), entry.effort, entry.edges);
    else if (answered && formCount === 1 && !entry.invalid && !preferences?.forms.wasAnswered(entry.form(0)))
      explorer.keep(entry.input(), entry.effort, []);
    for (let at = 0; at < formCount; at++) {
      const form = entry.form(at);
      if (answered && !preferences?.forms.wasAnswered(form)) this.parts.updates.update.comparedForms.push(form);
      preferences?.forms.note(form, answered);
    }
    if (ways !== 0) preferences?.note(ways, answered);
  }

  private judge(entry: Entry, answers: readonly FlatResult[]): Judged {
    const { triager, targetIsCore } = this.parts;
    const { comparison } = triager;
    const start = entry.start();
    const before = start.state();
    const results: Result[] = answers.map((answer) => answer.toResult(before));
    if (targetIsCore) results.unshift({ outcome: { kind: 'ran', final: entry.expected().toFinal(before) } });
    const run = comparison.referee.run(start.toCase());
    return { run, verdict: comparison.verdict(run, results[0], results.at(1)) };
  }

  /** Why there is nothing to compare, where that needs no case to tell. */
  private plainSkip(entry: Entry, outcome: Outcome | undefined, origin: Origin): string | undefined {
    if (outcome?.kind === 'skipped') return outcome.reason;
    if (outcome?.kind !== 'unimplemented-instruction' || this.parts.targetIsCore) return undefined;
    if (entry.invalid) return INVALID_AS_MISSING;
    const cause = entry.start().steps === 1 ? this.missing.get(entry.mnemonic) : undefined;
    if (cause && origin !== Origin.Corpus) this.parts.updates.count(cause, entry.mnemonic);
    return cause && NOT_IMPLEMENTED;
  }

  private async triage(judged: Judged): Promise<Finding | undefined> {
    const finding = await this.parts.findings.findingOf(judged);
    if (finding?.cause.kind === 'unimplemented-instruction') this.missing.set(finding.cause.title, finding.cause);
    return finding;
  }

  /** Returns why the entry was not compared, if it was not. */
  private conclude(batch: ComparedBatch, at: number, origin: Origin, suspects: Suspect[]): string | undefined {
    const entry = batch.entries[at];
    const first = batch.results[0][at];
    if (entry.plainlyAgrees(first) && (batch.results.length === 1 || entry.plainlyAgrees(batch.results[1][at])))
      return undefined;
    const skip = this.plainSkip(entry, first.outcome, origin);
    if (skip !== undefined) return skip;
    const judged = this.judge(
      entry,
      batch.results.map((results) => results[at]),
    );
    const { verdict } = judged;
    if (verdict.kind === 'vendor-difference' && origin === Origin.Mutation)
      countReason(this.parts.updates.update.vendorDifferences, verdict.reason);
    if (origin === Origin.Mutation) countWaived(this.parts.updates.update, waivedIn(verdict));
    if (wentWrong(verdict) && origin !== Origin.Corpus && !this.parts.findings.countsAsHabit(judged))
      suspects.push({ input: entry.input(), isBug: isBug(verdict.kind), triage: () => this.triage(judged) });
    if (verdict.kind === 'skipped') return verdict.reason;
    return verdict.kind.startsWith('unimplemented') ? NOT_IMPLEMENTED : undefined;
  }

  private concludeUnjudged(entry: Entry, result: FlatResult, origin: Origin, suspects: Suspect[]): void {
    const { unjudged, hints, updates } = this.parts;
    const { outcome, features, comparisons } = result;
    const bin = entry.unjudged && unjudged?.conclude(entry, entry.unjudged, result);
    if (bin && origin !== Origin.Corpus) suspects.push({ input: entry.input(), isBug: true, triage: bin });
    if (origin === Origin.Mutation && outcome?.kind !== 'skipped') updates.update.unjudged++;
    if (outcome?.kind === 'crash' || outcome?.kind === 'hang') return;
    if (comparisons) hints.learn(entry.input(), comparisons, entry.hint);
    if (features && this.noteCoverage(features, () => entry.input(), origin)) unjudged?.reachedNewCode();
  }

  private async concludeAll(batch: ComparedBatch, origin: Origin, executions: number): Promise<void> {
    const { updates, findings } = this.parts;
    const { update } = updates;
    const suspects: Suspect[] = [];
    for (let at = 0; at < batch.count; at++) {
      const entry = batch.entries[at];
      if (entry.unjudged) {
        this.concludeUnjudged(entry, batch.results[0][at], origin, suspects);
        continue;
      }
      const reason = this.conclude(batch, at, origin, suspects);
      const { outcome, features, comparisons } = batch.results[0][at];
      // An input that breaks the target would only breed more of the same, and slow each later start.
      const sound = outcome?.kind !== 'crash' && outcome?.kind !== 'hang';
      this.learn(entry, sound && reason === undefined);
      if (sound && comparisons) this.parts.hints.learn(entry.input(), comparisons, entry.hint);
      if (sound && entry.discovery) this.report(entry.discovery, origin);
      if (sound && features && !this.parts.targetIsCore) this.noteCoverage(features, () => entry.input(), origin);
      if (origin !== Origin.Mutation) continue;
      if (reason === undefined) update.compared++;
      else countReason(update.skipped, reason);
    }
    batch.clear();
    update.executions += executions;
    await findings.triage(suspects);
    for (const { run, verdict, features } of this.exploring.splice(0)) {
      const sound = verdict.kind !== 'crash' && verdict.kind !== 'hang';
      if (sound && features) this.noteCoverage(features, () => lower(run.testCase), Origin.Outside);
    }
  }

  /**
   * Concludes the batch before, and sends the runs that were added, `executions` of them new. Triage needs the target to
   * itself, so in the other order it would wait for a whole batch, and the next would be made with the target idle.
   */
  async advance(origin: Origin, executions: number): Promise<void> {
    const [landed, { origin: before, executions: counted }] = [this.flying, this.flight];
    await landed.answered;
    await this.concludeAll(landed, before, counted);
    [this.flying, this.filling, this.flight] = [this.filling, landed, { origin, executions }];
    this.flying.send();
  }

  /** Concludes the batch that is under way, and leaves the target idle. */
  settle(): Promise<void> {
    return this.advance(Origin.Corpus, 0);
  }
}
