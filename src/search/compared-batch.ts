import type { Masks } from '../case/compare.js';
import { agreeAsPacked, type OpenState, plainlyAgree } from '../case/compare-flat.js';
import { agreeWithin } from '../case/compare-masked.js';
import { type FlatCase, FlatFinal } from '../case/flat.js';
import { FlatCases } from '../case/flat-cases.js';
import { packFinal, unpackFinal } from '../case/packed.js';
import { copyWords, Tape } from '../case/tape.js';
import type { Draft } from '../engine/draft.js';
import type { Follower } from '../harness/follower.js';
import { lastInstruction } from '../harness/reference.js';
import { NO_FORM } from '../harness/step-record.js';
import { FlatResult, runFlat } from '../targets/flat.js';
import type { Target } from '../targets/target.js';
import { endsInvalid } from '../triage/comparison.js';
import type { LastInstruction } from '../triage/unjudged-causes.js';
import { mnemonicOf } from '../x86/decode/instruction.js';
import { NO_ROW } from '../x86/tables/index.js';
import type { Discovery } from './explorer.js';
import type { Hint } from './hints.js';

/** One run of the core, with all that is needed to judge an answer to it. It is filled again for each batch. */
export class Entry implements OpenState {
  /** Of the instructions that have a form. */
  formCount = 0;
  /** Of its last instruction. */
  row = NO_ROW;
  operandSize = 0;
  addressSize = 0;
  invalid = false;
  /** How its input was made, as `InputMaker.ways`. */
  ways = 0;
  /** As `Explorer.effort`. */
  effort = 0;
  /** What it showed first in the core, and the edges that it hit there. */
  discovery: Discovery | undefined;
  edges: readonly number[] | undefined;
  /** The hint that it ran, if it was one. */
  hint: Hint | undefined;
  /** Set if it cannot be compared. It then goes to the target alone, and has no expected result. */
  unjudged: LastInstruction | undefined;
  undefinedFlags = 0;
  narrow = false;
  /** Only where more than flags is undefined. */
  private masks: Masks | undefined;
  private expectedAt = 0;
  private formsAt = 0;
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
    const { tape, unpacked } = this.batch;
    return unpackFinal(tape.words, this.expectedAt, unpacked);
  }

  input(): Uint8Array {
    return this.batch.tape.bytes.slice(this.inputAt * 4, this.inputAt * 4 + this.inputLength);
  }

  form(index: number): number {
    return this.batch.tape.words[this.formsAt + index];
  }

  get mnemonic(): string {
    return mnemonicOf(this);
  }

  /** Its input is the first `length` bytes of the draft. If no instruction has a form, `intended` counts as that. */
  takeRun(follower: Follower, draft: Draft, length: number, intended = NO_FORM): void {
    const { tape } = this.batch;
    const { instructions, steps } = follower;
    const inputWords = (length + 3) >> 2;
    this.inputAt = tape.open(inputWords + steps + 1);
    this.inputLength = length;
    const { words } = tape;
    const formsAt = copyWords(draft.words, 0, inputWords, words, this.inputAt);
    let at = formsAt;
    for (let step = 0; step < steps; step++)
      if (instructions[step].form !== NO_FORM) words[at++] = instructions[step].form;
    if (at === formsAt && intended !== NO_FORM) words[at++] = intended;
    this.formsAt = formsAt;
    this.formCount = at - formsAt;
    ({ row: this.row, operandSize: this.operandSize, addressSize: this.addressSize } = lastInstruction(follower));
    this.invalid = endsInvalid(follower);
  }

  takeExpected(follower: Follower, expected: FlatFinal): void {
    this.undefinedFlags = follower.undefinedFlags;
    this.narrow = follower.narrow;
    this.masks = follower.spoilsMoreThanFlags ? follower.masks() : undefined;
    this.expectedAt = packFinal(expected, this.batch.tape);
  }

  /** False need not be a mismatch: the architecture may allow both results. */
  plainlyAgrees(result: FlatResult): boolean {
    const { outcome, packed, packedAt } = result;
    if (outcome !== undefined) return false;
    if (packed && agreeAsPacked(this.batch.tape.words, this.expectedAt, packed, packedAt, this)) return true;
    const { masks } = this;
    const expected = this.expected();
    if (plainlyAgree(expected, result.final, this)) return true;
    return masks !== undefined && agreeWithin(this.start(), expected, result.final, masks);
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
  /** The entries' inputs, forms and expected results. */
  readonly tape = new Tape();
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
    this.count = this.tape.length = 0;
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
