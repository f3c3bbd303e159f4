import type { Random } from '../engine/random.js';
import { lastInstruction, type Trail } from '../harness/reference.js';
import type { Cause } from '../triage/finding.js';
import { profileOf, tagsOf } from '../triage/traits.js';

export const STEERED_AWAY = 'left out as likely to hit a known bin';

/** A bin is left alone until it has this many findings. */
const FREE_FINDINGS = 4;
/** A bin's findings with other tags count for this fraction, so one that many forms show is not learnt anew in each. */
const WEIGHT_OF_OTHERS = 1 / 8;
/** However well known a bin is, one in this many of its cases still runs, since a second bug may hide among them. */
const RAREST = 200;
/** What one instruction gets wrong with a trait, another may crash on. So each has a turn after this many cases. */
const FIRST_TURN = 6;
/** A hang costs the whole timeout each time. */
const WEIGHT_OF_HANG = 100;
const RAREST_HANG = 10_000;

interface Steered {
  avoid: string[];
  count: number;
  odds: number;
  /** By mnemonic, how many of its cases have been left out, until one has run. */
  waiting: Map<string, number>;
}

/** Steers a search away from known bins, so that a noisy bug neither eats the time nor hides the quiet ones. */
export class Steering {
  private readonly bins = new Map<string, Steered>();
  private readonly totals = new Map<string, number>();
  /** The bins by the first of their tags. */
  private readonly byTag = new Map<string, Steered[]>();

  /** The mnemonics that the target lacks. */
  private readonly missing = new Set<string>();

  constructor(private readonly random: Random) {}

  /** One bin may be reached with different tags, so each set of them is counted on its own. */
  note({ id, avoid, kind, title }: Cause): void {
    if (kind === 'unimplemented-instruction') this.missing.add(title);
    if (!avoid) return;
    const key = [id, ...avoid].join('\n');
    let bin = this.bins.get(key);
    if (!bin) {
      bin = { avoid, count: 0, odds: 1, waiting: new Map() };
      this.bins.set(key, bin);
      this.byTag.set(avoid[0], [...(this.byTag.get(avoid[0]) ?? []), bin]);
    }
    const weight = kind === 'hang' ? WEIGHT_OF_HANG : 1;
    bin.count += weight;
    const total = (this.totals.get(id) ?? 0) + weight;
    this.totals.set(id, total);
    const known = bin.count + (total - bin.count) * WEIGHT_OF_OTHERS;
    bin.odds = Math.min(Math.ceil((known / FREE_FINDINGS) ** 2), kind === 'hang' ? RAREST_HANG : RAREST);
  }

  get isIdle(): boolean {
    return this.bins.size === 0;
  }

  avoids(trail: Trail): boolean {
    const known = this.isIdle ? undefined : this.drawnAgainst(tagsOf(trail));
    return !!known && !(trail.steps === 1 && this.hasFirstTurn(known, profileOf(lastInstruction(trail)).mnemonic));
  }

  /** Whether an instruction with these tags probably has a bin. One that every instruction has does not count. */
  hasBin(mnemonic: string, tags: readonly string[]): boolean {
    const covers = ({ avoid }: Steered): boolean => avoid.every((needed) => tags.includes(needed));
    return this.missing.has(mnemonic) || tags.some((tag) => tag !== 'retires' && this.byTag.get(tag)?.some(covers));
  }

  avoidsTags(tags: readonly string[]): boolean {
    return this.drawnAgainst(tags) !== undefined;
  }

  /** The best known of the bins that a case with these tags would hit, unless the draw lets the case run. */
  private drawnAgainst(tags: readonly string[]): Steered | undefined {
    let known: Steered | undefined;
    for (const tag of tags) {
      const bins = this.byTag.get(tag);
      if (!bins) continue;
      for (const bin of bins)
        if (bin.odds > (known?.odds ?? 1) && bin.avoid.every((needed) => tags.includes(needed))) known = bin;
    }
    return known && !this.random.oneIn(known.odds) ? known : undefined;
  }

  private hasFirstTurn({ waiting, odds }: Steered, mnemonic: string): boolean {
    if (odds > RAREST) return false;
    const count = (waiting.get(mnemonic) ?? 0) + 1;
    waiting.set(mnemonic, count);
    return count === FIRST_TURN;
  }
}
