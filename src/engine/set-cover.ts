export interface Candidate {
  /** Distinct numbers. */
  features: Uint32Array;
  size: number;
}

/** Takes whichever adds the most, and the smallest of those that tie. A gain only falls, so it is counted lazily. */
function greedy<T extends Candidate>(candidates: readonly T[], covered: Set<number>): T[] {
  const byGain: T[][] = [];
  const file = (candidate: T, gain: number): void => {
    byGain[gain] ??= [];
    byGain[gain].push(candidate);
  };
  for (const candidate of candidates) file(candidate, candidate.features.length);
  const chosen: T[] = [];
  for (let best = byGain.length - 1; best > 0; best--) {
    for (const candidate of byGain[best]?.sort((a, b) => a.size - b.size) ?? []) {
      const gain = candidate.features.reduce((sum, feature) => sum + Number(!covered.has(feature)), 0);
      if (gain < best) file(candidate, gain);
      else {
        chosen.push(candidate);
        for (const feature of candidate.features) covered.add(feature);
      }
    }
  }
  return chosen;
}

/** Few candidates that, with what is `given`, have every feature that any has. None of them could be left out. */
export function setCover<T extends Candidate>(candidates: readonly T[], given: ReadonlySet<number> = new Set()): T[] {
  const chosen = greedy(candidates, new Set(given));
  const holders = new Map<number, number>();
  const count = ({ features }: T, change: number): void => {
    for (const feature of features) holders.set(feature, (holders.get(feature) ?? 0) + change);
  };
  for (const candidate of chosen) count(candidate, 1);
  // Later choices may have made an early one needless.
  return chosen
    .sort((a, b) => b.size - a.size)
    .filter((candidate) => {
      const needed = candidate.features.some((feature) => holders.get(feature) === 1 && !given.has(feature));
      if (!needed) count(candidate, -1);
      return needed;
    })
    .reverse();
}
