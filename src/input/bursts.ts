import type { Random } from '../engine/random.js';
import { Family } from './family.js';
import { ALL_BURSTS, CORE_SHARES, FRESH, GROWN_CORE_SHARES, MUTATED, SWEPT } from './preferences.js';
import type { Profile } from './profile.js';

/**
 * Inputs come in bursts from one parent or form, which keeps the processor's caches and branch predictor warm. A burst
 * grows by one for each 2 ** GROWTH inputs, so a young search goes wide first.
 */
const GROWTH = 15;
/**
 * The share of sweeps grows with the bursts, and is whole at this length. A target would gain no speed by longer ones,
 * and would see fewer sequences of instructions, since a burst keeps to one.
 */
const GROWN = 64;
const LONGEST_ON_CORE = 1024;
/**
 * Bursts come in rounds of one origin and family, which keeps much of the same code warm. A round is at most one part in
 * 2 ** ROUND_GROWTH of the inputs so far, so even a short search has its shares.
 */
const ROUND_GROWTH = 8;
const LONGEST_ROUND = 256;

/** Decides how long each burst is, and of what kind. */
export class Bursts {
  /** Of the current burst: `FRESH`, `SWEPT` or `MUTATED`, the family that it should be of, and the inputs still to come. */
  origin = FRESH;
  family = Family.Basic;
  left = 0;
  private made = 0;
  private roundLeft = 0;

  constructor(
    private readonly random: Random,
    private readonly profile: Profile,
  ) {}

  private startRound(shares: readonly number[]): void {
    const { random } = this;
    const swept = Math.floor((shares[SWEPT] * Math.min(this.left, GROWN)) / GROWN);
    const roll = random.below(ALL_BURSTS - shares[SWEPT] + swept) - shares[FRESH];
    this.origin = roll < 0 ? FRESH : roll < swept ? SWEPT : MUTATED;
    this.family = random.pickWord(this.profile.families);
    this.roundLeft = Math.min(LONGEST_ROUND, this.made >> ROUND_GROWTH);
  }

  /** `learnt` has the shares that a target's answers have led to. */
  start(learnt: readonly number[] | undefined): void {
    this.left = Math.min(this.profile.limits.coreOnly ? LONGEST_ON_CORE : GROWN, 1 + (this.made >> GROWTH));
    if (this.roundLeft <= 0) this.startRound(learnt ?? (this.left > GROWN ? GROWN_CORE_SHARES : CORE_SHARES));
    this.roundLeft -= this.left;
  }

  /** How many grown bursts the one that has just started stands for. */
  get weight(): number {
    return Math.ceil(this.left / GROWN);
  }

  /** Leaves the burst one input. A long one hands its turn to the next, or its origin would lose much of its share. */
  cut(): void {
    if (this.left > GROWN) this.roundLeft += this.left - 1;
    this.left = 1;
  }

  /** Counts an input of the current burst. */
  take(): void {
    this.left--;
    this.made = Math.min(this.made + 1, LONGEST_ON_CORE << GROWTH);
  }
}
