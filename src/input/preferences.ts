import type { Random } from '../engine/random.js';
import { FORM_IDS } from '../x86/forms.js';
import { Odds } from './odds.js';
import { apportion, type Profile } from './profile.js';

/** The ways to make an input, as bits. Those from `FIRST_MUTATOR` on are the mutators' places in their table. */
export const FRESH = 0;
export const SWEPT = 1;
export const FIRST_MUTATOR = 2;
/** As an origin, all the mutators together. */
export const MUTATED = FIRST_MUTATOR;

/** Out of `ALL_BURSTS`, how many are of each origin: `FRESH`, `SWEPT` and `MUTATED`. */
export const CORE_SHARES: readonly number[] = [224, 448, 352];
/** Once every form has had its turn, a mutant shows something new about three times as often as a fresh input does in its time. */
export const GROWN_CORE_SHARES: readonly number[] = [112, 448, 464];
/** A sweep costs a target as much as any case, and many of its faults are of encodings, which only the others reach. */
const PLAIN_SHARES: readonly number[] = [341, 256, 427];
export const ALL_BURSTS = 1024;
/** Fresh inputs are how a target's other instructions are found, and mutants how its other code is, so neither stops. */
const LEAST_SHARE = 112;
const FEW_ANSWERED = 2 / 3;
const MUTATOR_FLOOR = 0.03;
const TABLE_SIZE = 1024;
const LEAST_INTERVAL = 256;
const MOST_INTERVAL = 1 << 16;

/** Moves a search toward the forms and mutators whose cases the target has shown that it answers. */
export class Preferences {
  readonly forms = new Odds(FORM_IDS, 3);
  /** Places in the table of mutators, each as often as it should be picked. */
  readonly mutators = new Int32Array(TABLE_SIZE);
  /** As `CORE_SHARES`. */
  shares = PLAIN_SHARES;
  /** Few mutants are answered. With one edit each they have a better chance, and show which mutator is to blame. */
  editsOnce = false;
  private readonly ways: Odds;
  private readonly origins = new Odds(PLAIN_SHARES.length, 4);
  private readonly plainMutators: Int32Array;
  private readonly tables: Int32Array[];
  private readonly plainTables: Int32Array[];
  private noted = 0;
  private due = LEAST_INTERVAL;

  /** It rewrites the profile's tables of forms as it learns. */
  constructor(
    private readonly profile: Profile,
    mutators: number,
    private readonly random: Random,
  ) {
    if (FIRST_MUTATOR + mutators > 32) throw new RangeError('Preferences: the ways must fit the bits of a word');
    this.ways = new Odds(FIRST_MUTATOR + mutators, 6, MUTATOR_FLOOR);
    this.plainMutators = Int32Array.from({ length: mutators }, (_, at) => FIRST_MUTATOR + at);
    this.tables = [...profile.starts, ...profile.idsByMode.flat()];
    this.plainTables = this.tables.map((table) => table.slice());
    this.resampleWays();
  }

  private resampleWays(): void {
    const weights = PLAIN_SHARES.map((share, origin) => (share - LEAST_SHARE) * this.origins.weight(origin));
    const spare = (ALL_BURSTS - weights.length * LEAST_SHARE) / weights.reduce((sum, weight) => sum + weight);
    this.shares = weights.map((weight) => LEAST_SHARE + Math.round(weight * spare));
    this.editsOnce = this.origins.rate(MUTATED) < FEW_ANSWERED;
    this.ways.resample(this.plainMutators, this.mutators, this.random);
  }

  /** Draws whether a parent that starts with this form is worth mutating. */
  accepts(form: number): boolean {
    return this.random.below(TABLE_SIZE) < this.forms.weight(form) * TABLE_SIZE;
  }

  /** Takes note of an input that was made in these ways. */
  note(ways: number, answered: boolean): void {
    this.origins.note(ways === 1 << FRESH ? FRESH : ways === 1 << SWEPT ? SWEPT : MUTATED, answered);
    for (let left = ways; left !== 0; left &= left - 1) this.ways.note(31 - Math.clz32(left & -left), answered);
    if (++this.noted < this.due) return;
    this.due += Math.max(LEAST_INTERVAL, Math.min(this.noted >> 3, MOST_INTERVAL));
    this.resampleWays();
    const means = this.tables.map((table, at) => this.forms.resample(this.plainTables[at], table, this.random));
    const { shares, families } = this.profile;
    apportion(
      shares.map((share, family) => share * means[family]),
      families,
    );
  }
}
