import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { ALARM_DESCRIPTOR, type Alarm, type Watch } from './protocol.js';

/**
 * A thread beside the search that needs nothing from it. If the search stalls or takes too much memory, this reports
 * the input in hand and kills the whole worker. It counts its own looks, so a suspended process is not a stalled one.
 */

const LOOK_MS = 50;
const { pulse, draft, stallMs, memoryLimit } = workerData as Watch;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

function raise(reason: Alarm['reason']): void {
  try {
    writeSync(ALARM_DESCRIPTOR, JSON.stringify({ reason, input: Buffer.from(draft).toString('hex') } satisfies Alarm));
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}

for (let last = -1, looks = 0; ; looks++) {
  Atomics.wait(sleeper, 0, 0, LOOK_MS);
  const beat = Atomics.load(pulse, 0);
  if (beat !== last) [last, looks] = [beat, 0];
  if (looks * LOOK_MS > stallMs) raise('stall');
  if (process.memoryUsage.rss() > memoryLimit) raise('memory');
}
