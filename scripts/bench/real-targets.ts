import { grouped } from '../../src/platform/text.js';
import { isBug } from '../../src/triage/finding.js';
import { CORE_SETUP, peakMemory, type Watched, watchCampaign } from './campaigns.js';

/** Campaigns of one worker on other people's emulators, against the core held to the host CPU in the same run. */

const TIME_MS = 1000 * Number(process.env.EMUFUZZ_BENCH_SECONDS ?? 120);
const TARGETS = ['qemu', 'valgrind', 'unicorn', 'v86'];

/** Cases compared a second: over the whole campaign, and over its second half, when most bins are known. */
function ratesOf({ statuses, last }: Watched): number[] {
  const middle = statuses.find(({ seconds }) => seconds >= last.seconds / 2) ?? last;
  const [whole, before] = [last.compared ?? 0, middle.compared ?? 0];
  return [whole / last.seconds, (whole - before) / (last.seconds - middle.seconds)];
}

export async function measureRealTargets(): Promise<string[][]> {
  const watch = (setup: object): Promise<Watched> =>
    watchCampaign({ timeMs: TIME_MS, setup: { ...CORE_SETUP, ...setup } });
  const onCpu = await watch({ oracle: 'cpu' });
  const yardstick = ratesOf(onCpu);
  const rows = [
    ['', 'compared a second', 'in the second half', 'memory at most', 'bins of bugs'],
    ['--oracle cpu', ...yardstick.map(grouped), peakMemory(onCpu)],
  ];
  for (const target of process.env.EMUFUZZ_BENCH_TARGETS?.split(',') ?? TARGETS) {
    const watched = await watch({ target });
    const rates = ratesOf(watched).map((rate, at) => `${grouped(rate)} (${Math.round((100 * rate) / yardstick[at])}%)`);
    const bugs = watched.bins.filter(({ kind }) => isBug(kind));
    rows.push([watched.last.description, ...rates, peakMemory(watched), String(bugs.length)]);
  }
  return rows;
}
