import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { DRAFT_CAPACITY, Draft } from '../engine/draft.js';
import { messageOf, UsageError } from '../platform/errors.js';
import { packageFile } from '../platform/package.js';
import { Examiners } from '../triage/examiners.js';
import { sameBin } from '../triage/finding.js';
import { Gatherer } from './gatherer.js';
import type { Chores, FromWorker, Recheck, ToWorker, Watch } from './protocol.js';
import { Origin, Search } from './search.js';

/** A worker process. It ends when it is told to or when its coordinator is gone, and never on Ctrl-C by itself. */

const HARVEST_MS = 250;
const PULSE_MS = 100;
/** Minimising one finding may keep the search busy for over a second. */
const LEAST_STALL_MS = 2000;
const MEMORY_LIMIT = 1024 * 2 ** 20;

const pulse = new Int32Array(new SharedArrayBuffer(4));
const inbox: Chores[] = [];
let stopping = false;
let wake = (): void => {};

function beat(): void {
  Atomics.add(pulse, 0, 1);
}

function send(message: FromWorker): Promise<void> {
  beat();
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

function startWatchdog(draft: Draft, timeoutMs: number): void {
  const workerData: Watch = {
    pulse,
    draft: draft.bytes,
    stallMs: Math.max(timeoutMs, LEAST_STALL_MS),
    memoryLimit: MEMORY_LIMIT,
  };
  new Worker(packageFile('dist', 'watchdog.js'), { workerData }).unref();
  setInterval(beat, PULSE_MS).unref();
}

class Shift {
  private handedOver = performance.now();

  constructor(
    private readonly examiners: Examiners,
    private readonly gatherer: Gatherer,
    private readonly search: Search,
  ) {}

  /** Lets messages in and results out. The clock decides only when they go, not what they are. */
  private async breathe(): Promise<void> {
    beat();
    if (performance.now() - this.handedOver > HARVEST_MS) {
      await this.gatherer.handOver();
      this.handedOver = performance.now();
    }
    await nextTurn();
  }

  private async recheck(rechecks: readonly Recheck[]): Promise<void> {
    for (const [at, bin] of rechecks.entries()) {
      if (stopping) return;
      const spotted = await this.examiners.spot(bin.inputs);
      if (!spotted.some((each) => each && sameBin(each.cause, bin))) this.gatherer.harvest.fixed.push(bin.id);
      if (at % 16 === 0) await this.breathe();
    }
    await this.search.absorb([], Origin.Corpus);
  }

  private async absorb(inputs: readonly Uint8Array[], origin: Origin): Promise<void> {
    const { batchSize } = this.search;
    for (let at = 0; at < inputs.length && !stopping; at += batchSize) {
      await this.search.absorb(inputs.slice(at, at + batchSize), origin);
      beat();
    }
  }

  private async doChores({ corpus = [], rechecks = [], suspects = [], seeds = [] }: Chores): Promise<void> {
    await this.absorb(corpus, Origin.Corpus);
    await this.recheck(rechecks);
    for (const suspect of suspects) if (!stopping) await this.search.examine(suspect);
    await this.absorb(seeds, Origin.Outside);
  }

  async work(runs: number): Promise<void> {
    for (let left = runs; !stopping; await this.breathe()) {
      const chores = inbox.shift();
      if (chores) await this.doChores(chores);
      else if (left > 0) {
        const count = Math.min(left, this.search.batchSize);
        await this.search.mutate(count);
        left -= count;
      } else {
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        await this.gatherer.handOver();
        if (inbox.length === 0) await send({ type: 'idle' });
        await woken;
      }
    }
    await this.gatherer.handOver();
  }
}

async function start({ options, runs }: Extract<ToWorker, { type: 'start' }>): Promise<void> {
  const examiners = await Examiners.open(options.setup);
  try {
    const draft = new Draft(new Uint8Array(new SharedArrayBuffer(DRAFT_CAPACITY)));
    const gatherer = new Gatherer((harvest) => send({ type: 'harvest', harvest }), beat);
    const search = new Search(examiners, gatherer, draft, options);
    startWatchdog(draft, options.setup.timeoutMs);
    await send({ type: 'ready', survey: search.survey() });
    await new Shift(examiners, gatherer, search).work(runs);
  } finally {
    await examiners.close();
  }
}

async function fail(error: unknown): Promise<void> {
  const usage = error instanceof UsageError;
  await send({ type: 'failed', usage, message: usage ? messageOf(error) : String(Object(error).stack ?? error) });
  process.exit(1);
}

process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit(0));
process.on('uncaughtException', fail);
process.on('message', (message: ToWorker) => {
  if (message.type === 'stop') stopping = true;
  else inbox.push(message.chores);
  if (message.type === 'start') start(message).then(() => process.exit(0), fail);
  wake();
});
