import { BYTE_MUTATORS } from '../engine/byte-mutators.js';
import { Corpus } from '../engine/corpus.js';
import type { Draft } from '../engine/draft.js';
import { Feedback } from '../engine/feedback.js';
import type { Random } from '../engine/random.js';
import type { CoreProgram } from '../harness/core-program.js';
import { Follower } from '../harness/follower.js';
import { Ending, Harness } from '../harness/harness.js';
import { MARKS, Marker } from '../harness/marks.js';
import { encodeInput, partsOfState } from '../input/encode.js';
import { FULL_LAYOUT_SIZE, OPTIONS_SIZE, Option } from '../input/format.js';
import { InputMaker } from '../input/mutate.js';
import { FRESH } from '../input/preferences.js';
import type { Profile } from '../input/profile.js';
import type { Scope } from '../input/scope.js';
import { Mode } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import type { OpName } from '../x86/ops.js';
import { ScopeGuard } from './scope-guard.js';

/** Ideas that the benchmark switches off, to show what each is worth. */
export interface Ablation {
  /** Nothing is kept for mutation. */
  noFeedback?: boolean;
  /** Only the mutators that know nothing of x86. */
  bytesOnly?: boolean;
  /** Bytes only, on the full layout. */
  fullLayout?: boolean;
}

/** An input that showed something new. */
export interface Discovery {
  input: Uint8Array;
  features: number[];
}

/** An input with more instructions would breed slow ones, so it is mutated only for an edge that needs it. */
const LONGEST_PARENT = 2;
/** Running an instruction takes about as long as loading this many bytes of writes. */
const BYTES_A_STEP = 100;
const CALLS_A_STEP = 16;
const SAMPLE_ONE_IN = 256;
const FULL_MACHINE = encodeInput(partsOfState(startingMachine(Mode.Long64, 0), new Uint8Array(0), true));

/** The search's inner loop, in parts: make an input, let the caller run it on the core, and learn from the run. */
export class Explorer {
  readonly harness: Harness;
  readonly feedback: Feedback;
  readonly corpus: Corpus;
  readonly maker: InputMaker;
  /** Where results are compared. */
  readonly follower: Follower | undefined;
  private readonly guard: ScopeGuard | undefined;
  private untilSample = SAMPLE_ONE_IN;

  constructor(
    program: CoreProgram,
    readonly draft: Draft,
    private readonly random: Random,
    profile: Profile,
    without: readonly OpName[],
    private readonly ablation: Ablation = {},
    scope?: Scope,
  ) {
    this.feedback = new Feedback(program.edges, MARKS);
    this.corpus = new Corpus(program.edges);
    this.follower = profile.limits.coreOnly ? undefined : new Follower(profile.limits.ops);
    const marker = new Marker(this.feedback, this.follower);
    this.guard = scope && new ScopeGuard(scope, () => this.harness.positionAtStep, marker);
    this.harness = new Harness(program.exports, { without, observer: this.guard ?? marker });
    this.maker = new InputMaker(draft, random, profile, this.harness.cpu, true);
  }

  private mutateBytes(): void {
    const { draft, random, corpus } = this;
    draft.set(corpus.pick(random));
    if (this.ablation.fullLayout && draft.length < OPTIONS_SIZE + FULL_LAYOUT_SIZE) draft.set(FULL_MACHINE);
    for (let edits = 1 << random.below(3); edits > 0; edits--)
      random.pick(BYTE_MUTATORS)(draft, random, corpus.any(random));
    if (this.ablation.fullLayout) draft.bytes[0] |= Option.FullLayout;
  }

  /** Makes the next input in the draft, and loads it into the harness. */
  loadNext(): void {
    const { draft, maker, ablation } = this;
    const blind = ablation.bytesOnly || ablation.fullLayout;
    if (blind) this.mutateBytes();
    else maker.next(this.corpus);
    this.harness.loadInput(draft.bytes, draft.length, blind ? undefined : maker.grower);
    this.guard?.begin(maker.ways === 1 << FRESH);
  }

  /** Loads one instruction that somebody else has made in the draft. Its data is grown as it runs. */
  loadDraft(): void {
    const { draft, maker } = this;
    maker.ways = 0;
    maker.grower.begin(0);
    this.harness.loadInput(draft.bytes, draft.length, maker.grower);
    this.guard?.begin(false);
  }

  /** Loads an input from elsewhere, as it is. */
  load(input: Uint8Array): void {
    this.draft.set(input);
    this.harness.loadInput(this.draft.bytes, this.draft.length);
    this.guard?.begin(false);
  }

  private execute(limit: number): Ending {
    const { harness, follower } = this;
    const ending = follower ? follower.follow(harness, limit) : harness.execute(harness.wholeOfInput(limit));
    if (ending === Ending.Crash) this.guard?.note(harness.cpu);
    return ending;
  }

  /** Runs what was loaded. An input that leaves the scope is cut there and run again. If nothing is left, it has no ending. */
  run(limit: number): Ending | undefined {
    const { guard, draft, feedback } = this;
    let ending = this.execute(limit);
    if (!guard) return ending;
    if (guard.inside > 0 && guard.leftAt >= 0) {
      feedback.discard();
      draft.length = guard.leftAt;
      this.harness.loadInput(draft.bytes, draft.length);
      guard.begin(false);
      ending = this.execute(limit);
    }
    return guard.inside > 0 && guard.leftAt < 0 ? ending : void feedback.discard();
  }

  /** The input of the last run without the bytes that it left unread, but for one that shows the stream went on. */
  usedInput(): Uint8Array {
    return this.draft.bytes.slice(0, Math.min(this.draft.length, this.harness.host.position + 1));
  }

  /** Ends a run, and gives its input if it showed something new. */
  learn(): Discovery | undefined {
    // A later run could not tell that such an input is in scope, and would store it anew.
    if (this.guard?.tolerated) return void this.feedback.discard();
    const features = this.feedback.collect();
    if (--this.untilSample === 0) {
      this.untilSample = SAMPLE_ONE_IN;
      this.corpus.sample();
    }
    return features && { input: this.usedInput(), features };
  }

  /** What the last run cost, in plain instructions. */
  get effort(): number {
    return this.harness.steps + Math.floor(this.harness.host.calls / CALLS_A_STEP);
  }

  /** Makes an input a parent. Its run, by default the last, cost `steps` and hit `edges`. */
  keep(input: Uint8Array, steps = this.effort, edges?: readonly number[]): void {
    if (this.ablation.noFeedback) return;
    this.corpus.add(input, input.length + steps * BYTES_A_STEP, steps <= LONGEST_PARENT, edges);
  }
}
