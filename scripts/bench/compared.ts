import { packageFile } from '../../src/platform/package.js';
import { grouped } from '../../src/platform/text.js';
import type { Status } from '../../src/store/status.js';
import { CORE_SETUP, median, watchCampaign, withSpread } from './campaigns.js';

/** How fast one worker compares, against the core alone. Each campaign is timed whole, with its start and warm-up. */

const TIME_MS = 30_000;
const TOY_MS = 10_000;

function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function comparedShare({ compared = 0, executions }: Status): number {
  return compared / executions;
}

export async function measureCompared(seeds: readonly number[]): Promise<string[][]> {
  const rounds = [];
  for (const seed of seeds) {
    const last = async (setup: object, timeMs = TIME_MS): Promise<Status> =>
      (await watchCampaign({ seed, timeMs, setup: { ...CORE_SETUP, ...setup } })).last;
    const [core, cpu] = [await last({}), await last({ oracle: 'cpu' })];
    const toy = await last({ target: packageFile('docs', 'examples', 'toy.ts') }, TOY_MS);
    rounds.push({ alone: core.executions / core.seconds, rate: (cpu.compared ?? 0) / cpu.seconds, cpu, toy });
  }
  const shares = rounds.map(({ rate, alone }) => rate / alone);
  return [
    ['the core alone, inputs a second', grouped(median(rounds.map(({ alone }) => alone)))],
    ['compared with the CPU, a second', grouped(median(rounds.map(({ rate }) => rate)))],
    ['  against the core alone', withSpread(shares, percent)],
    ['  of the inputs', percent(median(rounds.map(({ cpu }) => comparedShare(cpu))))],
    ['  memory of the worker', `${Math.round(median(rounds.map(({ cpu }) => cpu.memory)) / 1e6)} MB`],
    ['compared on the toy in 10 s, of the inputs', percent(median(rounds.map(({ toy }) => comparedShare(toy))))],
  ];
}
