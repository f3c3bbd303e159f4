/** Time and peak memory of the case readers: `tsx scripts/bench/readers.ts [COUNT…]`. */
import { execFileSync } from 'node:child_process';
import { createWriteStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { readCases } from '../../src/case/read.js';
import { SAMPLE_JSON } from '../../src/case/sample.fixture.js';
import { headerChunk, test286, testChunk } from '../../src/case/singlestep/moo.fixture.js';
import { grouped } from '../../src/platform/text.js';

const READ_FLAG = '--read';

function* lines(count: number, separator = '\n'): Generator<string> {
  for (let index = 0; index < count; index++) {
    yield (index > 0 ? separator : '') + JSON.stringify({ ...SAMPLE_JSON, name: `case ${index}` });
  }
}

function* array(count: number): Generator<string> {
  yield '[';
  yield* lines(count, ',');
  yield ']';
}

function* moo(count: number): Generator<Buffer> {
  const test = testChunk(test286('40', { ax: 1 }, { ax: 2 }));
  yield headerChunk(count);
  for (let index = 0; index < count; index++) yield test;
}

const FORMATS: Record<string, (count: number, path: string) => Promise<void>> = {
  'JSON Lines': (count, path) => pipeline(lines(count), createWriteStream(path)),
  'JSON Lines, gzip': (count, path) => pipeline(lines(count), createGzip({ level: 1 }), createWriteStream(path)),
  'One array on one line': (count, path) => pipeline(array(count), createWriteStream(path)),
  MOO: (count, path) => pipeline(moo(count), createWriteStream(path)),
};

/** Runs in a process of its own, so that the peak is this file's. */
async function measure(path: string): Promise<void> {
  const start = performance.now();
  let count = 0;
  for await (const _ of readCases(path)) count++;
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(`${grouped(count)} | ${Math.round(statSync(path).size / 2 ** 20)} MiB | ${seconds} s | ${peak} MiB`);
}

async function compare(counts: readonly number[]): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'emufuzz-readers-'));
  const path = join(folder, 'cases');
  console.log('| Format | Cases | File | Time | Peak memory |\n| --- | --- | --- | --- | --- |');
  try {
    for (const [name, write] of Object.entries(FORMATS)) {
      for (const count of counts) {
        await write(count, path);
        const row = execFileSync(process.execPath, [...process.execArgv, process.argv[1], READ_FLAG, path]);
        console.log(`| ${name} | ${row.toString().trim()} |`);
      }
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const words = process.argv.slice(2);
if (words[0] === READ_FLAG) await measure(words[1]);
else await compare(words.length > 0 ? words.map(Number) : [100_000, 1_000_000]);
