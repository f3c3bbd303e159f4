/** How fast the host CPU runs batches, from `Case` objects to `Result`s: `tsx scripts/bench/cpu.ts [SECONDS]`. */
import { pathToFileURL } from 'node:url';
import type { Case } from '../../src/case/case.js';
import { Random } from '../../src/engine/random.js';
import { CaseGenerator } from '../../src/harness/generate.js';
import { Profile } from '../../src/input/profile.js';
import { grouped } from '../../src/platform/text.js';
import { type Cpu, openCpu } from '../../src/targets/cpu/cpu.js';
import { limitsOf } from '../../src/targets/limits.js';

const CASES = 32_768;
const BATCH = 1024;

export interface CpuSpeed {
  cpu: string;
  /** Only cases that run are timed. Skipped ones would flatter the figure. */
  casesPerSecond: number;
  /** The share of generated cases that ran. */
  ranShare: number;
  /** The share of those that ended in an exception, which costs a signal. */
  faultShare: number;
}

async function timeBatches(cpu: Cpu, cases: readonly Case[], seconds: number): Promise<number> {
  const start = performance.now();
  let done = 0;
  while (performance.now() - start < seconds * 1000) {
    for (let at = 0; at < cases.length; at += BATCH) done += (await cpu.run(cases.slice(at, at + BATCH))).length;
  }
  return (done * 1000) / (performance.now() - start);
}

/** Times cases as a campaign generates them, over all forms, with up to `steps` instructions each. */
export async function measureCpu(seconds = 3, steps = 1): Promise<CpuSpeed> {
  const cpu = await openCpu({ timeoutMs: 2000 });
  try {
    const random = new Random(1);
    const profile = new Profile(limitsOf(cpu.capabilities));
    const generator = new CaseGenerator(random, profile);
    const generated = Array.from(
      { length: CASES },
      () => generator.generate(random.pick(profile.forms), steps).testCase,
    );
    const outcomes = (await cpu.run(generated)).map((result) => result.outcome);
    const cases = generated.filter((_, index) => outcomes[index].kind === 'ran');
    const faults = outcomes.filter((outcome) => outcome.kind === 'ran' && outcome.final.exception).length;
    const casesPerSecond = await timeBatches(cpu, cases, seconds);
    return { cpu: cpu.description, casesPerSecond, ranShare: cases.length / CASES, faultShare: faults / cases.length };
  } finally {
    await cpu.close();
  }
}

if (import.meta.url === pathToFileURL(process.argv[1]).href) {
  const percent = (share: number): string => `${Math.round(share * 100)}%`;
  console.log('| CPU | Steps | Cases a second | Ran | Faulted |\n| --- | --- | --- | --- | --- |');
  for (const steps of [1, 8]) {
    const { cpu, casesPerSecond, ranShare, faultShare } = await measureCpu(Number(process.argv[2] ?? 3), steps);
    console.log(
      `| ${cpu} | up to ${steps} | ${grouped(casesPerSecond)} | ${percent(ranShare)} | ${percent(faultShare)} |`,
    );
  }
}
