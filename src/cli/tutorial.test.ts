import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { emufuzz, jsonLines } from '../campaign/launch.fixture.js';
import { packageFile } from '../platform/package.js';
import { scratchFolder } from '../platform/scratch.fixture.js';

const PAGE = readFileSync(packageFile('docs', 'tutorial.md'), 'utf8');

function blocks(language: string): string[] {
  return [...PAGE.matchAll(/^```(\w+)\n(.*?)\n```$/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
}

test('the tutorial finds its bug, replays it and closes the bin', async () => {
  const [source] = blocks('ts');
  const [fuzz, run, bin] = blocks('sh').map((line) => line.replace('npx emufuzz ', ''));
  const [found, replayed, closed] = blocks('text');
  const root = scratchFolder({ 'mine.ts': source });

  const fuzzed = await emufuzz(root, `${fuzz} --seed 2 --jobs 1`);
  expect(fuzzed.stdout.replace(/01 .. +add .*/, '01 d0  add eax,edx')).toContain(found);
  expect(fuzzed.status).toBe(1);
  expect((await emufuzz(root, run)).stdout).toContain(replayed);

  const [before, after] = blocks('diff')[0]
    .split('\n')
    .map((line) => line.slice(1));
  writeFileSync(join(root, 'mine.ts'), source.replace(before, after));
  const morning = await emufuzz(root, bin);
  expect(morning.stdout).toContain(closed);
  expect(morning.status).toBe(0);

  // What the target covers counts whether the search or triage got there first.
  const [{ targetEdges, bins }] = jsonLines(
    await emufuzz(root, 'fuzz --target ./mine.ts --runs 1000 --seed 1 --jobs 1 --json'),
  );
  expect(targetEdges.hit).toBeGreaterThan(0.8 * targetEdges.total);
  expect(bins.mismatch).toBe(0);
});
