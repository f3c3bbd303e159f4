import { type ChildProcess, fork } from 'node:child_process';
import { packageFile } from '../../platform/package.js';
import type { Setup } from '../../triage/finding.js';
import type { ToWorker } from './protocol.js';

/** A small young generation keeps a worker's memory low, and costs nothing, since the search hardly allocates. */
const NODE_FLAGS = ['--max-semi-space-size=8', '--stack-trace-limit=24'];
/**
 * A search has over a thousand hot functions, and Node 20 has no tier between the baseline compiler and the optimiser. So
 * both start early, and the optimiser's time goes to inlining. Later versions refuse some of these flags.
 */
const NODE_20_FLAGS = [
  '--always-sparkplug',
  '--no-lazy-feedback-allocation',
  '--interrupt-budget=25000',
  '--max-inlined-bytecode-size-cumulative=1800',
  '--no-turbo-loop-peeling',
];

/** Starts a worker, which opens its target and waits for `start`. Listen to it before this turn of the event loop ends. */
export function forkWorker(setup: Setup): ChildProcess {
  const child = fork(packageFile('dist', 'worker.cjs'), [], {
    execArgv: process.versions.node.startsWith('20.') ? [...NODE_FLAGS, ...NODE_20_FLAGS] : NODE_FLAGS,
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc', 'pipe'],
  });
  child.send({ type: 'open', setup } satisfies ToWorker, () => {});
  return child;
}
