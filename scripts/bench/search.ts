import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { grouped } from '../../src/platform/text.js';
import type { Ablation } from '../../src/search/explorer.js';
import type { Share } from '../../src/store/status.js';
import { inScratch, median, steadySpeed, watchCampaign, withSpread } from './campaigns.js';

/** Speed and coverage of campaigns on the core. */

export const ABLATIONS: Record<string, Ablation> = {
  'no coverage feedback': { noFeedback: true },
  'byte mutators only': { bytesOnly: true },
  'byte mutators on the full layout': { fullLayout: true },
};

const EMPTY_TARGET = `
let runs = 0;
let start = 0;
exports.fuzz = () => {
  if (++runs === 5000) start = Date.now();
  if (runs > 5000 && runs % 1000 === 0 && Date.now() - start > 5000) {
    console.log('speed', ((runs - 5000) * 1000) / (Date.now() - start));
    process.exit(0);
  }
};`;

/** The real jsfuzz on a target that only counts its calls, after a warm-up. */
function jsfuzzSpeed(): Promise<number> {
  return inScratch(async (cwd) => {
    writeFileSync(join(cwd, 'empty.js'), EMPTY_TARGET);
    const program = createRequire(import.meta.url).resolve('jsfuzz/build/src/index.js');
    const child = spawn(process.execPath, [program, 'empty.js'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
    let output = '';
    child.stdout.on('data', (chunk) => {
      output += chunk;
    });
    await once(child, 'close');
    return Number(/speed ([\d.]+)/.exec(output)?.[1]);
  });
}

function percentOf(shares: readonly Share[]): string {
  return `${median(shares.map(({ hit, total }) => (100 * hit) / total)).toFixed(1)}%`;
}

/** Each seed measures one worker between two runs of jsfuzz, and then two workers, so that a ratio compares like with like. */
export async function measureSpeed(seeds: readonly number[]): Promise<string[][]> {
  const rounds = [];
  for (const seed of seeds) {
    const before = await jsfuzzSpeed();
    const one = await watchCampaign({ seed, timeMs: 60_000 });
    const jsfuzz = (before + (await jsfuzzSpeed())) / 2;
    rounds.push({ jsfuzz, one, two: await watchCampaign({ seed, timeMs: 40_000, jobs: 2 }) });
  }
  const against = rounds.map(({ jsfuzz, one }) => steadySpeed(one) / jsfuzz);
  const wholeAgainst = rounds.map(({ jsfuzz, one: { last } }) => last.executions / last.seconds / jsfuzz);
  const times = (ratios: readonly number[]): string => withSpread(ratios, (ratio) => `${ratio.toFixed(1)} ×`);
  const ones = rounds.map(({ one }) => one);
  const memoryAt = (seconds: number): string =>
    `${Math.round(median(ones.map(({ statuses }) => statuses.findLast((status) => status.seconds <= seconds)?.memory ?? 0)) / 1e6)} MB at ${seconds} s`;
  return [
    ['jsfuzz on an empty target, inputs a second', grouped(median(rounds.map(({ jsfuzz }) => jsfuzz)))],
    ['one worker on the core, inputs a second', grouped(median(ones.map(steadySpeed)))],
    ['  against jsfuzz', times(against)],
    ['  over the whole 60 s', grouped(median(ones.map(({ last }) => last.executions / last.seconds)))],
    ['  against jsfuzz', times(wholeAgainst)],
    ['  instructions an input', median(ones.map(({ last }) => last.instructions / last.executions)).toFixed(2)],
    [
      'two workers against one',
      `${median(rounds.map(({ one, two }) => steadySpeed(two) / steadySpeed(one))).toFixed(2)} ×`,
    ],
    ['forms hit in 60 s', percentOf(ones.map(({ last }) => last.forms))],
    ['edges hit in 60 s', percentOf(ones.map(({ last }) => last.edges))],
    ['memory of a worker', `${memoryAt(20)}, ${memoryAt(60)}`],
  ];
}

export async function measureAblations(seeds: readonly number[]): Promise<string[][]> {
  const rows: string[][] = [];
  for (const [name, ablation] of Object.entries({ everything: {}, ...ABLATIONS })) {
    const lasts = [];
    for (const seed of seeds) lasts.push((await watchCampaign({ seed, timeMs: 10_000, ablation })).last);
    rows.push([
      `in 10 s, ${name}`,
      `forms ${percentOf(lasts.map(({ forms }) => forms))}, edges ${percentOf(lasts.map(({ edges }) => edges))}`,
    ]);
  }
  return rows;
}
