import { readFileSync } from 'node:fs';
import type { ComparisonLog } from '../engine/comparison-log.js';
import { Density } from '../engine/instrument.js';
import { type Bundle, type Probed, Program, probe, probedOf } from '../engine/program.js';
import { packageFile } from '../platform/package.js';
import { coreBundle } from './core-bundle.js';
import type { Core } from './harness.js';
import { attachScout } from './scout.js';

export type CoreProgram = Program<Core>;

/** A probe on the path of every instruction costs time and tells nothing, so the plumbing gets few. */
const DENSITIES: readonly (readonly [RegExp, Density])[] = [
  [/^(exec\/|float\/(?!environment)|segments|tables\/sse-integer)/, Density.Full],
  [/^tables\/(?!row-index)/, Density.None],
  [
    /^(tables\/|(registers|machines|architecture|ops|u64|wide|cpu|state|lanes|float\/environment)\.ts)/,
    Density.LoopLimit,
  ],
];

function densityOf(file: string): Density {
  return DENSITIES.find(([files]) => files.test(file))?.[1] ?? Density.Sparse;
}

/** A second load of the same core, which shows `log` its comparisons and counts no edges. */
export function loadTracing({ bundle }: CoreProgram, log: ComparisonLog): Core {
  return new Program<Core>(bundle, (file) => Math.min(densityOf(file), Density.LoopLimit), log).exports;
}

/** For the build, which keeps the result beside the core. */
export function probeCore(bundle: Bundle): Probed {
  return probedOf(probe(bundle, densityOf));
}

/** Loads the core, or the copy in `folder`, with coverage probes. */
export async function loadCore(folder?: string): Promise<CoreProgram> {
  const bundle = await coreBundle(folder);
  if (folder === undefined) {
    const ahead: Probed = JSON.parse(readFileSync(packageFile('dist', 'core.probed.json'), 'utf8'));
    return new Program<Core>(bundle, densityOf, undefined, ahead);
  }
  const program = new Program<Core>(bundle, densityOf);
  await attachScout(program.exports, folder);
  return program;
}
