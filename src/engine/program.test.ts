import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { Corpus } from './corpus.js';
import { Edges } from './edges.js';
import { Feedback } from './feedback.js';
import { Density } from './instrument.js';
import { Program } from './program.js';
import { Random } from './random.js';
import { describeThrown, EndlessLoop } from './stack.js';

function load(contents, density = () => Density.Full) {
  const options = { bundle: true, format: 'cjs', outfile: 'toy.js', sourcemap: 'external', write: false };
  const [map, code] = buildSync({
    ...options,
    stdin: { contents, sourcefile: 'toy.ts', loader: 'ts' },
  }).outputFiles.map(({ text }) => text);
  return new Program({ name: 'toy.js', code, map }, density);
}

function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  return undefined;
}

const BRANCHY = `
export function classify(n: number): string {
  if (n > 0) if (n > 9) return 'big'; else if (n === 5) return 'five';
  outer: for (let i = 0; i < 2; i++) for (const j of [1]) if (n === -j) continue outer;
  switch (n) { case 1: case 2: return 'small'; default: }
  const sign = (m: number) => ({ text: m < 0 ? 'minus' : 'plus' });
  return (n === 0 && 'zero') || sign(n).text;
}`;

test('probes change nothing, and each path shows edges of its own', () => {
  const { exports, edges } = load(BRANCHY);
  const feedback = new Feedback(edges, 0);
  const run = (n) => [exports.classify(n), feedback.collect() !== undefined];
  expect([10, 5, 1, 0, -1, 7].map(run)).toEqual(
    ['big', 'five', 'small', 'zero', 'minus', 'plus'].map((text) => [text, true]),
  );
  expect([11, 2, 8].map(run)).toEqual(['big', 'small', 'plus'].map((text) => [text, false]));
});

test('files can have fewer probes', () => {
  const counts = [Density.None, Density.LoopLimit, Density.Sparse].map(
    (density) => load(BRANCHY, () => density).edges.count,
  );
  // Four arms of `if`, one of `switch` and two of `?:`.
  expect(counts).toEqual([0, 0, 7]);
});

test('counts fall into buckets', () => {
  const edges = new Edges(40);
  const feedback = new Feedback(edges, 0);
  const isNew = (count) => {
    edges.counters[37] = count;
    return feedback.collect() !== undefined;
  };
  expect(Array.from({ length: 255 }, (_, at) => at + 1).filter(isNew)).toEqual([1, 2, 3, 4, 8, 16, 32, 128]);
});

test('a scan leaves the buckets of its own run alone, wherever in a large map they lie', () => {
  const edges = new Edges(9000);
  const random = new Random(1);
  const seen = new Set();
  for (let run = 0; run < 200; run++) {
    const hit = new Set([0, 4095, 4096, 8191, 8999, random.below(9000)].filter(() => random.oneIn(2)));
    for (const edge of hit) edges.counters[edge] = [3, 0x80, 0xff][edge % 3];
    expect(edges.scan()).toBe([...hit].some((edge) => !seen.has(edge)));
    expect(new Set(edges.hit())).toEqual(hit);
    expect(edges.counters.some((count) => count !== 0)).toBe(false);
    edges.claim([]);
    for (const edge of hit) seen.add(edge);
  }
});

test('a mark is new once, and not at all after a discarded run', () => {
  const feedback = new Feedback(new Edges(2), 4);
  const marked = (mark, end) => {
    feedback.mark(mark);
    return end();
  };
  marked(1, () => feedback.discard());
  expect([3, 3, 1].map((mark) => marked(mark, () => feedback.collect()))).toEqual([[19], undefined, [17]]);
});

test('a throw is mapped to its line in the TypeScript source', () => {
  const program = load(
    "type Unused = 1;\n\nexport function fail(n: number): void {\n  if (n) { if (n > 0)\n throw new RangeError('no'); }\n}",
  );
  const { error, frames } = describeThrown(
    thrownBy(() => program.exports.fail(1)),
    program.sources,
  );
  expect([error, frames]).toEqual(['RangeError', [{ function: 'fail', file: 'toy.ts', line: 5 }]]);
});

test('an endless loop is stopped in its own function, and not in the finite one that it calls', () => {
  const program = load(
    'function inner() { for (let i = 0; i < 9; i++); }\nexport function spin() {\n  while (true) inner();\n}',
  );
  const thrown = thrownBy(program.exports.spin);
  expect(thrown).toBeInstanceOf(EndlessLoop);
  expect(describeThrown(thrown, program.sources).frames[0]).toMatchObject({ function: 'spin', line: 3 });
});

test('the corpus favours the smallest input on a rare edge', () => {
  const edges = new Edges(20);
  const corpus = new Corpus(edges);
  const add = (size, edge) => {
    edges.counters[edge] = 1;
    edges.scan();
    corpus.add(new Uint8Array(size));
  };
  for (let size = 10; size < 110; size++) {
    add(size, 1 + (size % 19));
    corpus.sample();
  }
  add(3, 0);
  add(2, 0);
  const random = new Random(1);
  const picks = Array.from({ length: 2000 }, () => corpus.pick(random).length);
  const share = (size) => picks.filter((picked) => picked === size).length / picks.length;
  expect(share(2)).toBeGreaterThan(0.1);
  expect(share(3)).toBeLessThan(0.02);
});
