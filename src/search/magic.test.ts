import { expect, test } from 'vitest';
import { emufuzz, jsonLines } from '../campaign/launch.fixture.js';
import { scratchFolder } from '../platform/scratch.fixture.js';
import { UNTRACED_RUNS } from './core-tracer.js';
import { CONDITIONS, coreCopy, toyModule, toyProgram } from './magic.fixture.js';

test.each([
  ['a module', toyModule, 'memory', 'masked', 20_000],
  ['C', toyProgram, 'immediate', 'halves', 20_000],
  ['a copy of the core', coreCopy, 'register', '32 bits', UNTRACED_RUNS + 20_000],
] as const)('a fault behind one operand value falls in %s', async (_, make, source, condition, runs) => {
  const root = scratchFolder({});
  const words = `fuzz --oracle core --runs ${runs} --seed 1 --jobs 1 --stop-on-bug --json --target`.split(' ');
  const [{ bins }] = jsonLines(await emufuzz(root, [...words, make(root, source, CONDITIONS[condition])]));
  expect(bins.mismatch).toBeGreaterThan(0);
});
