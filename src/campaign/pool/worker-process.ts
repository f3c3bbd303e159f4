import { type ChildProcess, fork } from 'node:child_process';
import { packageFile } from '../../platform/package.js';
import type { Setup } from '../../triage/finding.js';
import type { ToWorker } from './protocol.js';

/** A small young generation keeps a worker's memory low, and costs nothing, since the search hardly allocates. */
const NODE_FLAGS = ['--max-semi-space-size=8', '--stack-trace-limit=24'];

/** Starts a worker, which opens its target and waits for `start`. Listen to it before this turn of the event loop ends. */
export function forkWorker(setup: Setup): ChildProcess {
  const child = fork(packageFile('dist', 'worker.cjs'), [], {
    execArgv: NODE_FLAGS,
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc', 'pipe'],
  });
  child.send({ type: 'open', setup } satisfies ToWorker, () => {});
  return child;
}
