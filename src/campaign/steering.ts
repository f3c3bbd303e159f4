import type { Case } from '../case/case.js';
import type { Random } from '../engine/random.js';
import type { BinKind, Cause } from '../triage/finding.js';
import { tagsOf } from '../triage/traits.js';

/** A bin is left alone until it has this many findings. */
const FREE_FINDINGS = 4;
/** However well known a bin is, one in this many of its cases still runs, since a second bug may hide among them. */
const RAREST = 200;
/** A hang costs the whole timeout each time, and a second run of a missing instruction teaches nothing. */
const WEIGHTS: Partial<Record<BinKind, number>> = { hang: 100, 'unimplemented-instruction': 16 };
const RAREST_HANG = 10_000;

/** Steers a search away from known bins, so that a noisy bug neither eats the time nor hides the quiet ones. */
export class Steering {
  private readonly bins = new Map<string, { avoid: string[]; count: number; odds: number }>();
  /** The bins by the first of their tags. */
  private readonly byTag = new Map<string, { avoid: string[]; odds: number }[]>();

  constructor(private readonly random: Random) {}

  /** One bin may be reached with different tags, so each set of them is counted on its own. */
  note({ id, avoid, kind }: Cause): void {
    if (!avoid) return;
    const key = [id, ...avoid].join('\n');
    let bin = this.bins.get(key);
    if (!bin) {
      bin = { avoid, count: 0, odds: 1 };
      this.bins.set(key, bin);
      this.byTag.set(avoid[0], [...(this.byTag.get(avoid[0]) ?? []), bin]);
    }
    bin.count += WEIGHTS[kind] ?? 1;
    bin.odds = Math.min(Math.ceil((bin.count / FREE_FINDINGS) ** 2), kind === 'hang' ? RAREST_HANG : RAREST);
  }

  avoids(testCase: Case): boolean {
    if (this.bins.size === 0) return false;
    const tags = tagsOf(testCase);
    let odds = 1;
    for (const tag of tags) {
      for (const bin of this.byTag.get(tag) ?? [])
        if (bin.avoid.every((needed) => tags.has(needed))) odds = Math.max(odds, bin.odds);
    }
    return !this.random.oneIn(odds);
  }
}
