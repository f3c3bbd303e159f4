import { Program } from '../engine/program.js';
import { coreBundle } from './core-bundle.js';
import type { Core } from './harness.js';

export type CoreProgram = Program<Core>;

/** These files run while the core loads, or for the harness, and not for an instruction. */
const WITHOUT_PROBES = /^(tables\/(?!sse-integer)|(registers|machines|architecture|ops)\.ts)/;

/** Loads the core, or the copy in `folder`, with coverage probes. */
export async function loadCore(folder?: string): Promise<CoreProgram> {
  return new Program<Core>(await coreBundle(folder), (file) => !WITHOUT_PROBES.test(file));
}
