import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { keepIcedAside } from '../../case/iced.js';
import { DRAFT_CAPACITY, Draft } from '../../engine/draft.js';
import { Pulse, type Watch } from '../../engine/watch.js';
import { messageOf, UsageError } from '../../platform/errors.js';
import { hashOf } from '../../platform/hash.js';
import { packageFile } from '../../platform/package.js';
import { Origin } from '../../search/origin.js';
import { Search } from '../../search/search.js';
import { UpdateBuffer } from '../../search/update-buffer.js';
import { Examiner } from '../../triage/examiner.js';
import { isInput, isMissingWork, type Setup, spottedIn } from '../../triage/finding.js';
import { type Recheck, recheck } from '../../triage/recheck.js';
import { culpritFinding } from './culprit.js';
import { unpackInputs } from './packed-inputs.js';
import type { FromWorker, Tasks, ToWorker } from './protocol.js';

/** A worker process. It ends when it is told to or when its coordinator is gone, and never on Ctrl-C by itself. */

const UPDATE_MS = 250;
const WARY_BATCH = 64;
const RECHECK_BATCH = 256;
const PULSE_MS = 100;
/** Minimising one finding may keep the search busy for over a second. */
const LEAST_STALL_MS = 2000;
const MEMORY_LIMIT = 1024 * 2 ** 20;

const pulse = new Int32Array(new SharedArrayBuffer(Pulse.Count * 4));
const draft = new Draft(new Uint8Array(new SharedArrayBuffer(DRAFT_CAPACITY)));
const parent = process.ppid;
const inbox: Tasks[] = [];
/** Inputs of the corpus that nobody waits for. */
let backlog: Uint8Array[] = [];
let runsLeft = 0;
let stopping = false;
let wake = (): void => {};
let onStop = (): void => {};

function beat(): void {
  Atomics.add(pulse, Pulse.Beats, 1);
}

/** Shows the watchdog an input that runs outside the search, under a time limit. */
async function guarded<T>(input: Uint8Array, work: () => Promise<T>): Promise<T> {
  draft.set(input);
  Atomics.store(pulse, Pulse.GuardedLength, draft.length);
  beat();
  try {
    return await work();
  } finally {
    Atomics.store(pulse, Pulse.GuardedLength, 0);
  }
}

function send(message: FromWorker): Promise<void> {
  beat();
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

function startWatchdog(timeoutMs: number): void {
  const workerData: Watch = {
    pulse,
    draft: draft.bytes,
    stallMs: Math.max(timeoutMs, LEAST_STALL_MS),
    memoryLimit: MEMORY_LIMIT,
    parent,
  };
  new Worker(packageFile('dist', 'watchdog.js'), { workerData }).unref();
  setInterval(beat, PULSE_MS).unref();
}

class WorkerLoop {
  private handedOver = performance.now();
  /** When the batch in hand will have taken a timeout longer than usual. */
  private overdueAt = Number.POSITIVE_INFINITY;
  private usualBatchMs = 0;

  constructor(
    private readonly examiner: Examiner,
    private readonly updates: UpdateBuffer,
    private readonly search: Search,
    private readonly setup: Setup,
    private readonly wary: boolean,
  ) {}

  /** Lets messages in and results out. The clock decides only when they go, not what they are. */
  private async breathe(): Promise<void> {
    beat();
    if (this.wary || performance.now() - this.handedOver > UPDATE_MS) {
      await this.updates.handOver();
      this.handedOver = performance.now();
    }
    await nextTurn();
  }

  /** A bin that its reproducers have left is closed. Those that still go wrong open their bins afresh. */
  private async recheck(bin: Recheck): Promise<void> {
    const { examiner, updates } = this;
    const { standing, strays } = await guarded(bin.inputs[0], () => recheck(examiner, bin, ({ id }) => id === bin.id));
    const wrong = strays.map(({ subject }) => subject).filter(isInput);
    const carried = standing.kind === 'merged' || (standing.kind === 'remains' && bin.outdated);
    const reopens = !carried && strays.some(({ subject, spotted }) => isInput(subject) && spotted.cause.id === bin.id);
    if (standing.kind === 'waived') updates.update.covered.push([bin.id, standing.waiver]);
    if (standing.kind === 'remains') updates.update.covered.push([bin.id]);
    if (standing.kind === 'fixed' || standing.kind === 'moved' || reopens) updates.update.fixed.push(bin.id);
    else if (wrong.length === 0) return;
    updates.update.suspects.push(...wrong);
    await updates.handOver();
    // Those that are carried over have been counted under their old bin.
    await this.examine(wrong, carried ? 0 : 1);
    if (standing.kind === 'merged' && !stopping) updates.update.merged.push([bin.id, standing.into.id]);
  }

  /**
   * Leaves out the missing work that is still missing, which is nearly all of it, and is far quicker asked in batches.
   * A stall in a batch has no one input to blame, so the wary worker that follows asks about each bin alone.
   */
  private async inDoubt(bins: readonly Recheck[]): Promise<Recheck[]> {
    const missing = this.wary ? [] : bins.filter(({ kind }) => isMissingWork(kind));
    const remaining = new Set<Recheck>();
    while (missing.length > 0 && !stopping) {
      const batch = missing.splice(0, RECHECK_BATCH);
      const examinations = await this.examiner.examine(
        batch.map(({ inputs }) => inputs[0]),
        batch[0].kind,
      );
      for (const [at, bin] of batch.entries()) if (spottedIn(examinations[at])?.cause.id === bin.id) remaining.add(bin);
      await nextTurn();
    }
    return bins.filter((bin) => !remaining.has(bin));
  }

  private async examine(suspects: readonly Uint8Array[], counts = 1): Promise<void> {
    for (const suspect of suspects) if (!stopping) await guarded(suspect, () => this.search.examine(suspect, counts));
  }

  private async convict(culprit: Uint8Array): Promise<void> {
    const { updates } = this;
    const finding = culpritFinding(culprit, this.setup);
    updates.keep(finding, updates.count(finding.cause, finding.mnemonic));
    updates.update.cleared.push(hashOf(culprit));
    await updates.handOver();
  }

  private async absorb(inputs: readonly Uint8Array[], origin: Origin): Promise<void> {
    const { batchSize } = this.search;
    for (let at = 0; at < inputs.length && !stopping; at += batchSize) {
      await this.search.absorb(inputs.slice(at, at + batchSize), origin);
      beat();
      await nextTurn();
    }
  }

  /** What is known to go wrong comes first, so that it is binned even if the corpus stalls this worker too. */
  private async doTasks({
    culprits = [],
    suspects = [],
    rechecks = [],
    corpus = [],
    seeds = [],
  }: Tasks): Promise<void> {
    if (rechecks.length > 0) await this.search.settle();
    for (const culprit of culprits) await this.convict(culprit);
    await this.examine(suspects);
    for (const [at, bin] of (await this.inDoubt(rechecks)).entries()) {
      if (!stopping) await this.recheck(bin);
      if (at % 16 === 0) await nextTurn();
    }
    // This also drops the coverage that the rechecks left.
    if (rechecks.length > 0) await this.search.settle();
    await this.absorb(corpus, Origin.Corpus);
    await this.absorb(seeds, Origin.Outside);
  }

  private async mutate(count: number): Promise<void> {
    const started = performance.now();
    this.overdueAt = started + this.usualBatchMs * 2 + this.setup.timeoutMs;
    await this.search.mutate(count);
    this.overdueAt = Number.POSITIVE_INFINITY;
    this.usualBatchMs = performance.now() - started;
  }

  /** A slow target may hold the batch in hand until this process is killed. */
  handOverEarly(): void {
    void this.updates.handOver();
    if (performance.now() > this.overdueAt) void send({ type: 'overdue' });
  }

  async work(): Promise<void> {
    for (; !stopping; await this.breathe()) {
      const tasks = inbox.shift();
      if (tasks) await this.doTasks(tasks);
      else if (runsLeft > 0) {
        const count = Math.min(runsLeft, this.wary ? WARY_BATCH : this.search.batchSize);
        await this.absorb(backlog.splice(0, count), Origin.Corpus);
        await this.mutate(count);
        runsLeft -= count;
      } else {
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        await this.search.settle();
        await this.updates.handOver();
        if (inbox.length === 0) await send({ type: 'idle' });
        await woken;
      }
    }
    await this.updates.handOver();
    await this.search.settle();
    await this.updates.handOver();
  }
}

type Start = Extract<ToWorker, { type: 'start' }>;
let begin = (_start: Start): void => {};
const begun = new Promise<Start>((resolve) => {
  begin = resolve;
});

async function open(setup: Setup): Promise<void> {
  const examiner = await Examiner.open(setup);
  try {
    const { options, wary = false } = await begun;
    const updates = new UpdateBuffer((update) => send({ type: 'update', update }), beat);
    const search = new Search(examiner, updates, draft, options);
    const loop = new WorkerLoop(examiner, updates, search, setup, wary);
    onStop = () => loop.handOverEarly();
    startWatchdog(options.setup.timeoutMs);
    await send({ type: 'ready', featureMap: search.featureMap() });
    await loop.work();
  } finally {
    await examiner.close();
  }
}

async function fail(error: unknown): Promise<void> {
  const usage = error instanceof UsageError;
  await send({ type: 'failed', usage, message: usage ? messageOf(error) : String(Object(error).stack ?? error) });
  process.exit(1);
}

keepIcedAside(packageFile('dist', 'iced-thread.js'));
for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => {});
// `timeout` and service managers send this to the whole group, so the last update must still go out.
process.on('SIGTERM', () => {
  stopping = true;
  wake();
});
process.on('disconnect', () => process.exit(0));
process.on('uncaughtException', fail);
process.on('message', (message: ToWorker) => {
  if (message.type === 'open') open(message.setup).then(() => process.exit(0), fail);
  if (message.type === 'stop') {
    stopping = true;
    onStop();
  }
  if (message.type === 'tasks') inbox.push(message.tasks);
  if ('runs' in message) runsLeft += message.runs;
  if (message.type === 'start') {
    const corpus = unpackInputs(message.corpus);
    if (message.counted) backlog = corpus;
    inbox.push({ ...message.tasks, corpus: message.counted ? [] : corpus });
    begin(message);
  }
  wake();
});
