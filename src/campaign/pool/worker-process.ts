import { type ChildProcess, fork } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { packageFile } from '../../platform/package.js';
import type { Setup } from '../../triage/finding.js';
import type { ToWorker } from './protocol.js';

/**
 * Left to itself V8 lets a heap grow to four times what is alive. It also takes the few runs that triage keeps as a sign that
 * all runs last, and makes them in the old generation, where they hold on to much young garbage.
 */
const NODE_FLAGS = [
  '--max-semi-space-size=8',
  '--heap-growing-percent=30',
  '--no-allocation-site-pretenuring',
  '--stack-trace-limit=24',
];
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

/** Node's own number of threads for compiling. */
const MOST_THREADS = 4;

/** Compiler threads for which no core is left would only take turns with the searches. */
function flagsFor(jobs: number): string[] {
  const threads = Math.max(1, Math.min(MOST_THREADS, Math.floor(availableParallelism() / jobs) - 1));
  return [
    ...NODE_FLAGS,
    `--v8-pool-size=${threads}`,
    ...(process.versions.node.startsWith('20.') ? NODE_20_FLAGS : []),
  ];
}

/** Starts one of `jobs` workers, which opens its target and waits for `start`. Listen to it before this turn of the event loop ends. */
export function forkWorker({ setup, jobs }: { setup: Setup; jobs: number }): ChildProcess {
  const child = fork(packageFile('dist', 'worker.cjs'), [], {
    execArgv: flagsFor(jobs),
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc', 'pipe'],
  });
  child.send({ type: 'open', setup } satisfies ToWorker, () => {});
  return child;
}
