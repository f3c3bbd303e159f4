import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Draft } from '../engine/draft.js';
import { Random } from '../engine/random.js';
import { Ending, type Harness } from '../harness/harness.js';
import { isBlockInput } from '../input/block-format.js';
import { encodeInput, PLAIN_OPTIONS } from '../input/encode.js';
import { profileWithin, type Scope } from '../input/scope.js';
import { UnjudgedMaker } from '../input/unjudged.js';
import { UsageError } from '../platform/errors.js';
import { coreFolderOf, describeCore } from '../targets/spec.js';
import type { Examiner } from '../triage/examiner.js';
import { type Cause, type Setup, spottedIn } from '../triage/finding.js';
import { isDivergence, lastMnemonic } from '../triage/self-check.js';
import type { SpottedInput } from '../triage/self-findings.js';
import { BlockStage } from './block-stage.js';
import { CoreTracer } from './core-tracer.js';
import { type Ablation, Explorer } from './explorer.js';
import { FindingStage } from './finding-stage.js';
import { type Hint, Hints } from './hints.js';
import { Origin } from './origin.js';
import { Steering } from './steering.js';
import { TargetStage } from './target-stage.js';
import { UnjudgedStage } from './unjudged-stage.js';
import { countReason, type FeatureMap } from './update.js';
import type { UpdateBuffer } from './update-buffer.js';

export interface SearchOptions {
  setup: Setup;
  seed: number;
  /** Tells this search from the others with the same seed. */
  stream: number;
  ablation?: Ablation;
  scope?: Scope;
}

const CORE_BATCH = 2048;
/** A run in which a copy parts from the original waits for the end of its batch. */
const COPY_BATCH = 256;
/** A batch fits in the buffer of a pipe, so the target works through it without our help. */
const COMPARED_BATCH = 128;
/** Waking the CPU's helper costs as much as several cases, and with our own core it has no findings to steer by. */
const CPU_BATCH = 1024;
const OUT_OF_SCOPE = 'outside the scope of the search';
const NOP = encodeInput({ options: PLAIN_OPTIONS, writes: [], stream: Uint8Array.of(0x90) });

function isCoreAndCpu({ target, oracle = 'core' }: Setup): boolean {
  return (target === 'core' && oracle === 'cpu') || (target === 'cpu' && oracle === 'core');
}

/** One worker's search. It uses no clock, so the same seed and inputs give the same course. */
export class Search {
  readonly batchSize: number;
  private readonly explorer: Explorer;
  private readonly steering: Steering;
  private readonly hints: Hints;
  /** Where the target is a copy of the core. */
  private readonly tracer: CoreTracer | undefined;
  private readonly setup: Setup;
  private readonly findings: FindingStage;
  /** Where runs are compared with a target. */
  private readonly stage: TargetStage | undefined;
  private readonly unjudged: UnjudgedStage | undefined;
  private readonly blocks: BlockStage | undefined;
  /** Run in the current batch. */
  private instructions = 0;
  /** From the current batch: the core's own findings to minimise, and the runs in which a copy parted from it. */
  private readonly wanted: SpottedInput[] = [];
  private readonly diverged: { input: Uint8Array; cause: Cause }[] = [];

  constructor(
    private readonly examiner: Examiner,
    private readonly updates: UpdateBuffer,
    draft: Draft,
    { setup, seed, stream, ablation, scope }: SearchOptions,
  ) {
    const random = new Random(seed, stream);
    const profile = profileWithin(examiner.limits, scope);
    const explorer = new Explorer(examiner.program, draft, random, profile, setup.without, ablation, scope);
    const steering = new Steering(random);
    // Hints draw from a stream of their own, so they leave the course of a search without comparisons as it is.
    this.hints = new Hints(new Random(seed, ~stream));
    const isCopy = coreFolderOf(setup.target) !== undefined && !ablation;
    this.tracer = isCopy
      ? new CoreTracer(examiner.program, setup.without, examiner.limits.maxSteps, this.hints, () =>
          explorer.usedInput(),
        )
      : undefined;
    const findings = new FindingStage(examiner, updates, steering);
    const [{ follower }, { triager }, targetIsCore] = [explorer, examiner, examiner.self !== undefined];
    [this.explorer, this.steering, this.findings, this.setup] = [explorer, steering, findings, setup];
    if (triager) triager.comparison.onProgress = updates.alive;
    if (examiner.unjudged) {
      const own = new Random(~seed, stream);
      const narrowed = scope !== undefined && scope.extensions.length + scope.mnemonics.length > 0;
      const maker = new UnjudgedMaker(draft, own, profile, examiner.unjudged.sender.goesBeyondCore && !narrowed);
      this.unjudged = new UnjudgedStage(examiner.unjudged, maker, steering, own);
    }
    const { hints, unjudged } = this;
    this.stage =
      follower &&
      triager &&
      new TargetStage({ triager, targetIsCore, explorer, follower, steering, hints, findings, updates, unjudged });
    if (this.stage && triager && examiner.limits.blocks) {
      const steps = targetIsCore || setup.target === 'cpu';
      const own = new Random(~seed, ~stream);
      this.blocks = new BlockStage({ triager, profile, random: own, steering, findings, updates, steps });
    }
    const comparedBatch = isCoreAndCpu(setup) ? CPU_BATCH : COMPARED_BATCH;
    this.batchSize = this.stage ? comparedBatch : triager ? COPY_BATCH : CORE_BATCH;
  }

  /** Proves that a run leaves coverage, and says how features are to be read. */
  featureMap(): FeatureMap {
    const { explorer, examiner } = this;
    const { edges, ranAtLoad } = examiner.program;
    // Setting up leaves coverage of its own, which must not pass for that of this run.
    explorer.feedback.discard();
    explorer.load(NOP);
    explorer.harness.execute(1);
    explorer.feedback.discard();
    if (edges.hit().length === 0) {
      throw new UsageError(
        'running an instruction gave no coverage, so the search would be blind: the core was not instrumented',
      );
    }
    const target = this.stage && examiner.triager?.comparison.target;
    return {
      description: target?.description ?? describeCore(this.setup.target),
      edges: edges.count,
      loadEdges: [...ranAtLoad.keys()].filter((edge) => ranAtLoad[edge] !== 0),
      firstForeign: explorer.feedback.end,
      targetEdges: target?.edges ?? 0,
      waives: examiner.triager?.comparison.waivers.names,
    };
  }

  private readonly runAgain = (harness: Harness): Ending => {
    const { bytes, length } = this.explorer.draft;
    return harness.runInput(bytes, length, this.examiner.limits.maxSteps);
  };

  private checkCore(ending: Ending): void {
    const { explorer } = this;
    const check = this.examiner.self?.judge;
    const cause = check?.judge(explorer.harness, ending, this.runAgain);
    if (check?.runsAgain) explorer.feedback.discard();
    if (!cause) return;
    const mnemonic = lastMnemonic(explorer.harness);
    if (isDivergence(cause)) this.diverged.push({ input: explorer.usedInput(), cause });
    else if (this.updates.count(cause, mnemonic))
      this.wanted.push({ input: explorer.usedInput(), spotted: { cause, mnemonic } });
  }

  private runLoaded(origin: Origin, hint?: Hint): void {
    const { explorer, stage } = this;
    const { harness } = explorer;
    const ending = explorer.run(this.examiner.limits.maxSteps);
    if (ending === undefined) {
      if (!stage || origin !== Origin.Mutation) return;
      countReason(this.updates.update.skipped, OUT_OF_SCOPE);
      if (!hint) explorer.maker.preferences?.note(explorer.maker.ways, false);
      return;
    }
    // An input that breaks the core would only breed more of the same.
    const discovery = ending < Ending.Invariant ? explorer.learn() : void explorer.feedback.discard();
    if (origin === Origin.Mutation) this.instructions += harness.steps;
    if (discovery && !stage) {
      const { update } = this.updates;
      explorer.keep(discovery.input);
      if (origin === Origin.Corpus) update.features.push(...discovery.features);
      else update.discoveries.push(discovery);
    }
    if (origin !== Origin.Corpus && ending < Ending.Invariant)
      this.tracer?.ran(discovery !== undefined && discovery.features[0] < explorer.feedback.firstMark, hint);
    if (origin !== Origin.Corpus) this.checkCore(ending);
    stage?.add(origin, discovery, hint);
  }

  /** A slip on a common path makes most runs part from the original, so those are steered one by one. */
  private async triageDiverged(): Promise<void> {
    const { examiner, steering } = this;
    for (const { input, cause } of this.diverged.splice(0)) {
      const run = steering.isIdle ? undefined : examiner.triager?.runOf(input);
      if (typeof run === 'object' && steering.avoids(run)) continue;
      const triage = async () => spottedIn(await examiner.diverged(input, cause, true))?.finding;
      await this.findings.triage([{ input, isBug: true, triage }]);
      await nextTurn();
    }
  }

  private async finishBatch(origin: Origin, executions: number): Promise<void> {
    this.updates.update.instructions += this.instructions;
    this.instructions = 0;
    if (this.stage) await this.stage.advance(origin, executions);
    else this.updates.update.executions += executions;
    if (this.wanted.length > 0) await this.settle();
    await this.findings.reproduce(this.wanted.splice(0));
    await this.triageDiverged();
    this.explorer.feedback.discard();
  }

  private runNew(count: number): void {
    for (let done = 0; done < count; done++) {
      const hint = this.hints.next();
      if (hint) this.explorer.load(hint.input);
      else if (this.unjudged?.makes()) this.explorer.loadDraft();
      else this.explorer.loadNext();
      this.runLoaded(Origin.Mutation, hint);
    }
  }

  /** Where there is a target, the last batch is still under way when this returns. */
  async mutate(runs: number): Promise<void> {
    const { blocks } = this;
    let count = runs;
    if (blocks?.isDue) {
      count -= await blocks.run(runs, () => this.settle());
      this.explorer.feedback.discard();
    }
    blocks?.earn(count);
    this.runNew(count);
    await this.finishBatch(Origin.Mutation, count);
  }

  async absorb(inputs: readonly Uint8Array[], origin: Origin): Promise<void> {
    for (const input of inputs) {
      if (this.stage && isBlockInput(input)) continue;
      this.explorer.load(input);
      this.runLoaded(origin);
    }
    await this.finishBatch(origin, 0);
    // A block is no parent, so all that can come of one is a finding.
    if (this.stage && origin !== Origin.Corpus)
      for (const input of inputs.filter(isBlockInput)) await this.examine(input);
  }

  /** Finishes the batch that is under way, and leaves the target free for others. */
  async settle(): Promise<void> {
    await this.stage?.settle();
    this.explorer.feedback.discard();
  }

  /** Bins an input that was saved before it could be minimised, or that stalled a worker. */
  async examine(input: Uint8Array, counts = 1): Promise<void> {
    await this.settle();
    await this.findings.examine(input, counts);
    this.explorer.feedback.discard();
  }
}
