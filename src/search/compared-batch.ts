import type { Masks } from '../case/compare.js';
import { plainlyAgree } from '../case/compare-flat.js';
import { agreeWithin } from '../case/compare-masked.js';
import { type FlatCase, FlatFinal } from '../case/flat.js';
import { FlatCases } from '../case/flat-cases.js';
import { Tape } from '../case/tape.js';
import type { Draft } from '../engine/draft.js';
import type { Follower } from '../harness/follower.js';
import { lastInstruction } from '../harness/reference.js';
import { NO_FORM } from '../harness/step-record.js';
import { FlatResult, runFlat } from '../targets/flat.js';
import type { Target } from '../targets/target.js';
import { endsInvalid } from '../triage/comparison.js';
import type { LastInstruction } from '../triage/unjudged-causes.js';
import type { Discovery } from './explorer.js';
import type { Hint } from './hints.js';

/** One run of the core, with all that is needed to judge an answer to it. It is filled again for each batch. */
export class Entry {
  /** Of the instructions that have one. */
  readonly forms: number[] = [];
  /** Of its last instruction. */
  mnemonic = '';
  invalid = false;
  /** How its input was made, as `InputMaker.ways`. */
  ways = 0;
  /** As `Explorer.effort`. */
  effort = 0;
  /** What it showed first in the core, and the edges that it hit there. */
  discovery: (Discovery & { edges: Uint8Array }) | undefined;
  /** The hint that it ran, if it was one. */
  hint: Hint | undefined;
  /** Set if it cannot be compared. It then goes to the target alone, and has no expected result. */
  unjudged: LastInstruction | undefined;
  private undefinedFlags = 0;
  private narrow = false;
  /** Only where more than flags is undefined. */
  private masks: Masks | undefined;
  private expectedAt = 0;
  private inputAt = 0;
  private inputLength = 0;

  constructor(
    private readonly batch: ComparedBatch,
    private readonly index: number,
  ) {}

  /** It holds until that of another entry is asked for, as does the expected result. */
  start(): FlatCase {
    return this.batch.cases[0].at(this.index);
  }

  expected(): FlatFinal {
    const { finals, unpacked } = this.batch;
    return unpacked.unpack(finals.from(this.expectedAt));
  }

  input(): Uint8Array {
    const input = new Uint8Array(this.inputLength);
    this.batch.inputs.from(this.inputAt).takeBytes(input, input.length);
    return input;
  }

  /** Its input is the first `length` bytes of the draft. */
  takeRun(follower: Follower, draft: Draft, length: number): void {
    const { forms, batch } = this;
    const { instructions, steps } = follower;
    while (forms.length > 0) forms.pop();
    for (let step = 0; step < steps; step++)
      if (instructions[step].form !== NO_FORM) forms.push(instructions[step].form);
    this.mnemonic = lastInstruction(follower).mnemonic;
    this.invalid = endsInvalid(follower);
    this.inputAt = batch.inputs.length;
    this.inputLength = length;
    batch.inputs.putWords(draft.words, (length + 3) >> 2);
  }

  takeExpected(follower: Follower, expected: FlatFinal): void {
    const { finals } = this.batch;
    this.undefinedFlags = follower.undefinedFlags;
    this.narrow = follower.narrow;
    this.masks = follower.spoilsMoreThanFlags ? follower.masks() : undefined;
    this.expectedAt = finals.length;
    expected.pack(finals);
  }

  /** False need not be a mismatch: the architecture may allow both results. */
  plainlyAgrees({ outcome, final }: FlatResult): boolean {
    if (outcome !== undefined) return false;
    const { masks } = this;
    const expected = this.expected();
    if (plainlyAgree(expected, final, this.undefinedFlags, this.narrow)) return true;
    return masks !== undefined && agreeWithin(this.start(), expected, final, masks);
  }
}

/** For each target, its result for each entry. A batch is concluded before the next is sent, so all share them. */
export type Results = readonly FlatResult[][];

/** Runs of the core on their way to one or two targets, and the answers. */
export class ComparedBatch {
  readonly entries: Entry[] = [];
  count = 0;
  /** For each target, those that it is sent. The first gets them all. */
  readonly cases: readonly FlatCases[];
  readonly finals = new Tape();
  readonly inputs = new Tape();
  readonly unpacked = new FlatFinal();
  /** Resolves once the results are in. */
  answered: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly targets: readonly Target[],
    readonly results: Results,
  ) {
    this.cases = targets.map(() => new FlatCases());
  }

  clear(): void {
    this.count = this.finals.length = this.inputs.length = 0;
    for (const cases of this.cases) cases.clear();
  }

  /** Adds the run that has been flattened into `start`, and returns its entry for the rest to be filled in. */
  add(start: FlatCase, unjudged?: LastInstruction): Entry {
    const { entries, cases } = this;
    if (this.count === entries.length) entries.push(new Entry(this, this.count));
    for (let place = 0; place < (unjudged ? 1 : cases.length); place++) cases[place].add(start);
    const entry = entries[this.count++];
    entry.unjudged = unjudged;
    return entry;
  }

  private ask(place: number): Promise<void> | undefined {
    const { entries, count } = this;
    const [cases, results] = [this.cases[place], this.results[place]];
    if (cases.length === 0) return undefined;
    while (results.length < count) results.push(new FlatResult());
    const own = cases.length === count ? results : results.filter((_, at) => at < count && !entries[at].unjudged);
    return runFlat(this.targets[place], cases, own);
  }

  send(): void {
    this.answered = Promise.all(this.targets.map((_, place) => this.ask(place)));
    // A failure is passed on when the batch is awaited, which is later.
    this.answered.catch(() => {});
  }
}
