/** Cases a second on each built-in emulator: `tsx scripts/bench/targets.ts [NAME…]`, after a build. */
import { fileURLToPath } from 'node:url';
import type { Case } from '../../src/case/case.js';
import { Random } from '../../src/engine/random.js';
import { CaseGenerator } from '../../src/harness/generate.js';
import { Profile } from '../../src/input/profile.js';
import { UsageError } from '../../src/platform/errors.js';
import { grouped } from '../../src/platform/text.js';
import { limitsOf } from '../../src/targets/limits.js';
import { openTarget } from '../../src/targets/open.js';
import type { Target } from '../../src/targets/target.js';

export interface TargetSpeed {
  description: string;
  /** Cases a second, with one instruction each and with up to `SEQUENCE`. */
  single: number;
  sequences: number;
}

const BUILT_IN = ['unicorn', 'x86emu', 'v86'];
const SEQUENCE = 4;
const BATCH = 256;
const BATCHES = 40;

/** On generated cases as a campaign makes them, with their crashes and faults. Making them is not timed. */
async function casesASecond(target: Target, steps: number, seconds: number): Promise<number> {
  const random = new Random(1);
  const profile = new Profile(limitsOf(target.capabilities));
  const generator = new CaseGenerator(random, profile);
  const batch = (): Case[] =>
    Array.from({ length: BATCH }, () => generator.generate(random.pick(profile.forms), steps).testCase);
  const batches = Array.from({ length: BATCHES }, batch);
  const start = performance.now();
  let done = 0;
  while (performance.now() - start < seconds * 1000) await target.run(batches[done++ % BATCHES]);
  return (done * BATCH * 1000) / (performance.now() - start);
}

/** Throws a `UsageError` if the emulator is not installed. */
export async function measureTarget(spec: string, seconds = 3): Promise<TargetSpeed> {
  const target = await openTarget(spec, { timeoutMs: 1000 });
  try {
    const single = await casesASecond(target, 1, seconds);
    const sequences = await casesASecond(target, Math.min(SEQUENCE, target.capabilities.maxSteps), seconds);
    return { description: target.description, single, sequences };
  } finally {
    await target.close();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log(`| Target | One instruction | Up to ${SEQUENCE} |\n| --- | --- | --- |`);
  for (const spec of process.argv.length > 2 ? process.argv.slice(2) : BUILT_IN) {
    try {
      const { description, single, sequences } = await measureTarget(spec);
      console.log(`| ${description} | ${grouped(single)} | ${grouped(sequences)} |`);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      console.log(`| ${spec} | ${error.message} | |`);
    }
  }
}
