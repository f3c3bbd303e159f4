import { BYTE_MUTATORS } from '../engine/byte-mutators.js';
import type { Corpus } from '../engine/corpus.js';
import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Mode } from '../x86/architecture.js';
import type { Cpu } from '../x86/cpu.js';
import { type Form, isMemoryForm, modeOfForm, rowOfForm, sizeOfForm } from '../x86/forms.js';
import { accepts, Field } from '../x86/tables/encoding.js';
import { ROWS, unimplementedRows } from '../x86/tables/index.js';
import { Assembler } from './assemble.js';
import { Bursts } from './bursts.js';
import { Conformer, completeFrame } from './conform.js';
import { Family } from './family.js';
import { FirstInstruction } from './first-instruction.js';
import { FLOAT_MUTATORS } from './float-mutators.js';
import { comparedMutators, FORMAT_MUTATORS, type FormatMutator, type MutationContext } from './format-mutators.js';
import { Generator } from './generate.js';
import { Grower } from './grow.js';
import { LaneValues } from './lane-values.js';
import { PARENT_DRAWS, Parents } from './parents.js';
import { FIRST_MUTATOR, FRESH, Preferences, SWEPT } from './preferences.js';
import { NO_LIMITS, type Profile } from './profile.js';
import { Sweep } from './sweep.js';
import { levelOf } from './writes.js';

/** How many instructions follow a new one. */
const FOLLOWERS = [0, 0, 1, 1, 1, 2, 2, 3];
const FOLLOWERS_WHEN_COMPARED = [0, 0, 0, 0, 1, 1, 2, 3];
/** A mutant often runs its data as code until that is invalid, which shows little. So only one burst in some may run long. */
const USUAL_STEPS = 4;
const LONG_ONE_IN = 8;
const UNIMPLEMENTED_ONE_IN = 40;

const anyByteMutator: FormatMutator = ({ draft, random, donor }) => random.pick(BYTE_MUTATORS)(draft, random, donor);
const BYTE_MUTATOR_PLACES = 4;

/** Makes the next input to try, with all that is known of the format and of x86. */
export class InputMaker implements MutationContext {
  readonly assembler: Assembler;
  /** To be given to the run of the draft. */
  readonly grower: Grower;
  /** Where results are compared. */
  readonly preferences: Preferences | undefined;
  readonly first: FirstInstruction;
  readonly lanes: LaneValues;
  readonly conformer: Conformer;
  donor: Uint8Array = new Uint8Array(0);
  /** How the last input was made, for `preferences`: the ways as bits, and the form that a fresh one was to have. */
  ways = 0;
  form = 0;
  private readonly generator: Generator;
  /** Those that a target's answers can favour. */
  private readonly mutators: readonly FormatMutator[];
  private readonly followers: readonly number[];
  private readonly bursts: Bursts;
  private readonly parents: Parents;
  private readonly sweep: Sweep;
  private sweeping = false;
  private followerCount = 0;
  /** What the burst starts from: an input of the corpus, or else the chosen form. */
  private parent: Uint8Array | undefined;
  private readonly chosen = { row: ROWS[0], size: 0, memory: false, mode: Mode.Long64 };

  /** `cpu` is the one that will run the drafts. One that `learns` is told what the target answers. */
  constructor(
    readonly draft: Draft,
    readonly random: Random,
    readonly profile: Profile,
    private readonly cpu: Cpu,
    learns = false,
  ) {
    this.assembler = new Assembler(random);
    this.first = new FirstInstruction(draft);
    this.lanes = new LaneValues(random);
    this.generator = new Generator(draft, random, profile, this.assembler, this.lanes);
    this.grower = new Grower(draft, random, profile, this.assembler, cpu, this.lanes);
    this.sweep = new Sweep(draft, random, this.first, this.lanes);
    this.conformer = new Conformer(profile);
    this.mutators = [...comparedMutators(profile), ...Array(BYTE_MUTATOR_PLACES).fill(anyByteMutator)];
    this.preferences =
      learns && !profile.limits.coreOnly ? new Preferences(profile, this.mutators.length, random) : undefined;
    this.bursts = new Bursts(random, profile);
    this.parents = new Parents(random, profile, this.first, this.preferences);
    this.followers = profile.limits.coreOnly ? FOLLOWERS : FOLLOWERS_WHEN_COMPARED;
  }

  get family(): Family {
    return this.parents.family;
  }

  generate(form: Omit<Form, 'id'>, followers: number): void {
    this.generator.generate(form, followers);
    this.grower.choice = this.random.word();
    this.grower.begin(followers);
  }

  private chooseForm(): void {
    const { random, profile, chosen } = this;
    if (profile.isWhole && random.below(UNIMPLEMENTED_ONE_IN) < this.bursts.weight) {
      chosen.row = random.pick(unimplementedRows());
      const { encoding } = chosen.row;
      chosen.memory =
        encoding.modrm && accepts(encoding, Field.Mod, 0) && (!accepts(encoding, Field.Mod, 1) || random.oneIn(2));
      chosen.size = 4;
      chosen.mode = random.oneIn(2) ? Mode.Long64 : Mode.Prot32;
      this.bursts.cut();
    } else {
      const id = profile.pickStart(random, this.bursts.family);
      this.form = id;
      chosen.row = rowOfForm(id);
      chosen.memory = isMemoryForm(id);
      chosen.size = sizeOfForm(id);
      chosen.mode = modeOfForm(id);
    }
  }

  /** Says whether it found a parent with operands. */
  private startSweep(corpus: Corpus): boolean {
    const { draft, profile } = this;
    for (let draws = 0; draws < PARENT_DRAWS; draws++) {
      draft.set(this.parents.choose(corpus, this.bursts.family));
      if (profile.limits.coreOnly) completeFrame(draft);
      else this.conformer.conform(draft, this.random);
      this.assembler.level = levelOf(draft);
      if (this.sweep.begin()) return true;
    }
    return false;
  }

  private startBurst(corpus: Corpus): void {
    const { random, bursts } = this;
    bursts.start(this.preferences?.shares);
    const isFresh = bursts.origin === FRESH || corpus.isEmpty;
    this.grower.mostSteps = random.oneIn(LONG_ONE_IN) ? NO_LIMITS.maxSteps : USUAL_STEPS;
    this.sweeping = !isFresh && bursts.origin === SWEPT && this.startSweep(corpus);
    if (this.sweeping) return;
    this.parent = isFresh ? undefined : this.parents.choose(corpus, bursts.family);
    if (this.parent) this.donor = corpus.any(random);
    else this.chooseForm();
    this.followerCount = random.pick(this.followers) >> (this.parent ? 1 : 0);
    this.grower.choice = random.word();
  }

  private mutate(parent: Uint8Array): void {
    const { draft, random } = this;
    draft.set(parent);
    this.grower.begin(this.followerCount);
    this.assembler.level = random.below(4);
    const more = this.preferences?.editsOnce ? 0 : random.below(2) + random.below(2);
    for (let edits = 1 + more; edits > 0; edits--) {
      if (this.family !== Family.Basic && random.oneIn(2)) {
        completeFrame(draft);
        random.pick(FLOAT_MUTATORS)(this);
      } else if (this.preferences) {
        const way = random.pickWord(this.preferences.mutators);
        this.ways |= 1 << way;
        completeFrame(draft);
        this.mutators[way - FIRST_MUTATOR](this);
      } else if (random.oneIn(3)) random.pick(BYTE_MUTATORS)(draft, random, this.donor);
      else {
        completeFrame(draft);
        random.pick(FORMAT_MUTATORS)(this);
      }
    }
  }

  next(corpus: Corpus): void {
    const { draft, random, profile, bursts } = this;
    const stuck = bursts.left > 0 && this.sweeping && !Sweep.paid(this.cpu) && !this.startSweep(corpus);
    if (bursts.left === 0 || stuck) this.startBurst(corpus);
    bursts.take();
    if (this.sweeping) {
      this.ways = 1 << SWEPT;
      this.sweep.next();
      this.grower.begin(0);
      return;
    }
    this.ways = this.parent ? 0 : 1 << FRESH;
    if (this.parent) this.mutate(this.parent);
    else {
      this.generator.generate(this.chosen, this.followerCount);
      this.grower.begin(this.followerCount);
    }
    if (!profile.limits.coreOnly) this.conformer.conform(draft, random);
  }
}
