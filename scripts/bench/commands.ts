import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../src/engine/random.js';
import { randomInputs } from '../../src/harness/random-inputs.js';
import { NO_LIMITS, Profile } from '../../src/input/profile.js';
import { packageFile } from '../../src/platform/package.js';
import { grouped } from '../../src/platform/text.js';
import { inScratch, median } from './campaigns.js';

/** Whole processes, as a user waits for them. */

const CLI = packageFile('dist', 'cli.js');
const STARTS = 21;

function secondsOf(args: readonly string[]): number {
  const started = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed: ${stderr}`);
  return (performance.now() - started) / 1000;
}

export function measureStart(): string[][] {
  const input = packageFile('corpus', 'seeds', 'arithmetic.bin');
  const rounds = Array.from({ length: STARTS }, () =>
    [
      ['-e', '0'],
      [CLI, 'run', input],
      [CLI, 'run', input, '--json'],
    ].map(secondsOf),
  );
  const [bare, traced, json] = [0, 1, 2].map((column) => median(rounds.map((round) => round[column])));
  const text = (seconds: number): string => `${Math.round(seconds * 1000)} ms, ${(seconds / bare).toFixed(1)} ×`;
  return [
    ['bare node', `${Math.round(bare * 1000)} ms`],
    ['run on one input', text(traced)],
    ['  with --json', text(json)],
  ];
}

export function measureBin(): Promise<string[][]> {
  return inScratch((scratch) =>
    [30_000, 300_000].map((count) => {
      const heap = join(scratch, `heap-${count}`);
      mkdirSync(heap);
      let made = 0;
      for (const input of randomInputs(new Random(1), new Profile(NO_LIMITS), count))
        writeFileSync(join(heap, String(made++)), input);
      const times = [1, 2, 3].map((round) =>
        secondsOf([CLI, 'bin', heap, '--out', join(scratch, `out-${count}-${round}`)]),
      );
      return [`bin over ${grouped(count)} files`, `${median(times).toFixed(1)} s`];
    }),
  );
}
