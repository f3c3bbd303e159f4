/** Fuzzes the case readers with our own engine: `tsx scripts/fuzz-readers.ts [TIME] [SEED]`. Build first. */
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { SAMPLE_JSON, SAMPLE_LINE } from '../src/case/sample.fixture.js';
import { delivered286, mooFile, test286, test386 } from '../src/case/singlestep/moo.fixture.js';
import { BYTE_MUTATORS, type Mutator } from '../src/engine/byte-mutators.js';
import { Corpus } from '../src/engine/corpus.js';
import { Draft } from '../src/engine/draft.js';
import { Feedback } from '../src/engine/feedback.js';
import { Density } from '../src/engine/instrument.js';
import { Program } from '../src/engine/program.js';
import { Random } from '../src/engine/random.js';
import { describeThrown } from '../src/engine/stack.js';
import { packageFile } from '../src/platform/package.js';
import { grouped, plural, printable } from '../src/platform/text.js';
import { parseDuration } from '../src/platform/typed-in.js';

type Readers = typeof import('../src/case/read.js') &
  typeof import('../src/case/parse.js') &
  typeof import('../src/case/write.js') &
  typeof import('../src/case/sniff.js');

const FULL_CASE = JSON.stringify({
  MODE: 'prot16',
  steps: '2',
  note: 'é\n',
  initial: { regs: { eax: 1, fs_base: '1f_00h' }, segs: { ss: { selector: 8, base: 0, limit: 1, attr: '93' } } },
  final: {
    regs: { ax: '1' },
    ram: [
      [1, '0x1, \\x02'],
      [2, '02 03'],
    ],
    exception: { vector: '#GP', error: 0 },
  },
  ignore: { flags: '0x10' },
  host: { without: ['read-msr'], values: '00', failure: { call: 1, exception: { vector: 14 } } },
  recordedOn: 'x',
});
const SUITE_TESTS = [test286('f040'), delivered286('8b46ff', 13), delivered286('cd21', 0x21, {}, 0x102)];
const SEEDS = [
  `${SAMPLE_LINE}\r\n${SAMPLE_LINE}`,
  FULL_CASE,
  JSON.stringify([SAMPLE_JSON], null, 1),
  ...[...SUITE_TESTS, test386('9d')].map((test) => JSON.stringify([test])),
  Buffer.from(`\ufeff${SAMPLE_LINE}`, 'utf16le'),
  gzipSync(SAMPLE_LINE),
  mooFile(SUITE_TESTS),
  mooFile([test386('6640')], '386E'),
].map((seed) => Buffer.from(seed));

const TOKENS = [/"[^"]*"|\d+/g, /\[[^[\]]*\]|\{[^{}]*\}/g];
const ODD_VALUES = ['null', 'true', '[]', '{}', '""', '-1', '0.5', '1e999', '65535', '4294967295', '"__proto__"'];

/** Byte mutations seldom get past the JSON syntax. This one trades a whole key or value for another. */
const tradeToken: Mutator = (draft, random, donor) => {
  const kind = random.pick(TOKENS);
  const [own, offered] = [draft.copy(), donor].map((bytes) => [
    ...Buffer.from(bytes).toString('latin1').matchAll(kind),
  ]);
  if (own.length === 0 || offered.length === 0) return;
  const old = random.pick(own);
  const token = Buffer.from(random.oneIn(3) ? random.pick(ODD_VALUES) : random.pick(offered)[0], 'latin1');
  draft.remove(old.index, old[0].length);
  draft.insert(old.index, token, 0, token.length);
};

async function loadReaders(): Promise<Program<Readers>> {
  const { outputFiles } = await build({
    stdin: {
      contents: ['read', 'parse', 'write', 'sniff'].map((name) => `export * from './${name}.js';`).join(''),
      resolveDir: packageFile('src', 'case'),
    },
    absWorkingDir: packageFile(),
    bundle: true,
    platform: 'node',
    banner: { js: 'const require = process.getBuiltinModule;' },
    define: { 'import.meta.url': JSON.stringify(import.meta.url) },
    outfile: 'readers.cjs',
    sourcemap: 'external',
    write: false,
  });
  const [map, code] = outputFiles.map((file) => file.text);
  return new Program({ name: 'readers.cjs', code, map }, (file) =>
    /case\/|typed-in/.test(file) ? Density.Full : Density.None,
  );
}

/** The only way to fail is a one-line `UsageError`, and a case that was read must survive being written. */
async function exercise(
  { readCases, parseCase, formatCase, looksLikeCases }: Readers,
  bytes: Uint8Array,
): Promise<void> {
  const lines: string[] = [];
  looksLikeCases(bytes, 'input');
  try {
    for await (const testCase of readCases({ name: 'input', bytes })) lines.push(formatCase(testCase));
  } catch (error) {
    if (!(error instanceof Error) || error.name !== 'UsageError' || printable(error.message) !== error.message)
      throw error;
  }
  for (const line of lines) {
    if (formatCase(parseCase(JSON.parse(line))) !== line) throw new Error('a case changed when it was written');
  }
}

const [time = '1m', seed = '1'] = process.argv.slice(2);
const program = await loadReaders();
const feedback = new Feedback(program.edges, 0);
const corpus = new Corpus(program.edges);
const random = new Random(Number(seed));
const bugs = new Set<string>();
let runs = 0;

async function attempt(input: Uint8Array): Promise<void> {
  try {
    await exercise(program.exports, input);
  } catch (thrown) {
    const { error, message, frames } = describeThrown(thrown, program.sources);
    const title = `${error} at ${frames[0]?.file}:${frames[0]?.line}`;
    if (!bugs.has(title)) {
      const path = join(mkdtempSync(join(tmpdir(), 'emufuzz-readers-')), 'input');
      writeFileSync(path, input);
      console.log(`${title}: ${printable(message)}\n  ${path}`);
    }
    bugs.add(title);
  }
  if (feedback.collect()) corpus.add(input);
  if (runs++ % 16 === 0) corpus.sample();
}

for (const input of SEEDS) await attempt(input);
const draft = new Draft();
for (const end = performance.now() + parseDuration(time); performance.now() < end; ) {
  draft.set(random.oneIn(4) ? random.pick(SEEDS) : corpus.pick(random));
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    (random.oneIn(2) ? tradeToken : random.pick(BYTE_MUTATORS))(draft, random, corpus.any(random));
  }
  await attempt(draft.copy());
}
const reached = program.edges.seen.filter((buckets, edge) => buckets !== 0 || program.ranAtLoad[edge] !== 0).length;
console.log(
  `${plural(runs, 'run')}, ${grouped(reached)} of ${plural(program.edges.count, 'edge')}, ${plural(bugs.size, 'bug')}`,
);
process.exitCode = bugs.size > 0 ? 1 : 0;
