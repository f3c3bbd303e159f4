import type { ChildProcess } from 'node:child_process';
import { ALARM_DESCRIPTOR, type Alarm } from '../../engine/watch.js';
import { UsageError } from '../../platform/errors.js';
import { hashOf } from '../../platform/hash.js';
import type { SearchOptions } from '../../search/search.js';
import { emptyUpdate, type Update } from '../../search/update.js';
import type { StopReason } from '../../store/status.js';
import { graceUntil, UNANSWERED, type WorkerListener, type Workers } from '../workers.js';
import { packInputs } from './packed-inputs.js';
import type { FromWorker, Tasks, ToWorker } from './protocol.js';
import { forkWorker } from './worker-process.js';

export interface PoolOptions extends Omit<SearchOptions, 'stream'> {
  jobs: number;
  /** Shared among the workers. */
  runs: number;
  /** The corpus's coverage is known, so workers go through it beside their search and not before. */
  counted?: boolean;
  /** For the first worker. */
  tasks: Tasks;
}

/** How long a worker may take to hand over and go. What it was minimising is saved already. */
const GRACE_MS = 3000;
/** A worker that says nothing for this long has been stopped from outside, since its watchdog would have spoken. */
const SILENCE_MS = 10 * 60_000;
const MOST_DEATHS_WITHOUT_WORK = 5;

function startsWith(bytes: Uint8Array, start: Uint8Array): boolean {
  return Buffer.compare(bytes.subarray(0, start.length), start.subarray(0, bytes.length)) === 0;
}

/** Mutation starts only when the tasks are done. */
function tasksLeft(tasks: Tasks, { executions, cleared }: Update): Tasks {
  if (executions > 0) return {};
  const open = (inputs: Uint8Array[] = []): Uint8Array[] => inputs.filter((input) => !cleared.includes(hashOf(input)));
  return { ...tasks, suspects: open(tasks.suspects), culprits: open(tasks.culprits) };
}

function shareOf(runs: number, jobs: number, slot: number): number {
  return Number.isFinite(runs) ? Math.floor((runs + jobs - 1 - slot) / jobs) : runs;
}

/** A place for one worker, which outlasts the processes that fill it. */
class Slot {
  idle = false;
  /** Its update is being entered. */
  reporting = false;
  private child: ChildProcess | undefined;
  private gone: Promise<void> = Promise.resolve();
  private deaths = 0;
  private stopping = false;
  private ready = false;
  private wary = false;
  private overdue = false;

  constructor(
    private readonly pool: Pool,
    private runs: number,
  ) {}

  send(message: ToWorker): void {
    if (message.type === 'tasks' && !message.tasks.corpus) this.idle = false;
    // A worker that has just died cannot be written to, and its successor starts from the whole corpus.
    this.child?.send(message, () => {});
  }

  grant(runs: number): void {
    this.runs += runs;
    this.send({ type: 'runs', runs });
  }

  private heard(message: FromWorker): void {
    const { listener } = this.pool;
    if (message.type === 'ready') {
      this.ready = true;
      listener.mapped(message.featureMap);
    } else if (message.type === 'update') {
      if (message.update.executions > 0) this.deaths = 0;
      this.runs -= message.update.executions;
      this.reporting = true;
      listener.updated(message.update);
      this.reporting = false;
    } else if (message.type === 'idle') {
      this.deaths = 0;
      this.idle = true;
      this.pool.noteIdle();
    } else if (message.type === 'overdue') this.overdue = true;
    else if (this.ready || !this.stopping) {
      // Otherwise Ctrl-C has ended a compiler that the worker was waiting for.
      this.stopping = true;
      listener.failed(
        message.usage ? new UsageError(message.message) : new Error(`a worker failed: ${message.message}`),
      );
    }
  }

  /** Saves the alarm's input, and returns the tasks with that input only where it cannot stall a worker again. */
  private blame({ input: digits, guarded }: Alarm, tasks: Tasks): Tasks {
    const { listener, shunned } = this.pool;
    const input = Buffer.from(digits, 'hex');
    const innocent = (other: Uint8Array): boolean => !startsWith(input, other);
    listener.updated({ ...emptyUpdate(), suspects: [input] });
    for (const other of listener.corpus()) if (!innocent(other)) shunned.add(other);
    this.wary = true;
    const { culprits = [], suspects = [], rechecks = [], seeds = [] } = tasks;
    return {
      culprits: guarded ? [input] : culprits,
      suspects: guarded ? suspects.filter(innocent) : [input, ...suspects],
      rechecks: rechecks.filter(({ inputs }) => inputs.every(innocent)),
      seeds: seeds.filter(innocent),
    };
  }

  /** Only the watchdog's word puts the blame on an input. */
  private died(alarmText: string, how: string, unfinished: Tasks): void {
    const { listener } = this.pool;
    const alarm: Alarm | undefined = alarmText.endsWith('}') ? JSON.parse(alarmText) : undefined;
    const tasks = alarm ? this.blame(alarm, unfinished) : unfinished;
    if (this.stopping) return;
    if (!alarm && ++this.deaths > MOST_DEATHS_WITHOUT_WORK) {
      listener.failed(new Error(`workers keep dying as they start; the last one ${how}`));
      return;
    }
    const what = alarm ? (alarm.reason === 'stall' ? 'stalled' : 'took too much memory') : how;
    listener.warn(`a worker ${what}${alarm ? ', and its input is saved' : ''}; starting another`);
    this.start(tasks);
  }

  start(tasks: Tasks, child = forkWorker(this.pool.options)): void {
    const { listener, options } = this.pool;
    const { setup, seed, ablation, scope } = options;
    let alarmText = '';
    let unfinished = tasks;
    const silence = setTimeout(() => (this.idle ? silence.refresh() : child.kill('SIGKILL')), SILENCE_MS);
    child.stdio[ALARM_DESCRIPTOR]?.on('data', (chunk: Buffer) => {
      alarmText += chunk;
    });
    child.on('message', (message: FromWorker) => {
      silence.refresh();
      if (message.type === 'update') unfinished = tasksLeft(unfinished, message.update);
      this.heard(message);
    });
    child.on('error', (error) => listener.failed(error));
    this.gone = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        clearTimeout(silence);
        this.child = undefined;
        this.died(alarmText, signal ? `was killed by ${signal}` : `exited with code ${code}`, unfinished);
        resolve();
      });
    });
    this.child = child;
    this.idle = false;
    this.ready = false;
    const search = { setup, seed, ablation, scope, stream: listener.nextStream() };
    const corpus = packInputs(listener.corpus().filter((input) => !this.pool.shunned.has(input)));
    this.send({
      type: 'start',
      options: search,
      runs: this.runs,
      tasks,
      corpus,
      wary: this.wary,
      counted: options.counted,
    });
  }

  async stop(reason: StopReason | undefined, graceMs: number): Promise<void> {
    this.stopping = true;
    this.send({ type: 'stop' });
    const kill = (): void => {
      if (this.overdue) this.pool.listener.updated({ ...emptyUpdate(), skipped: { [UNANSWERED]: 1 } });
      this.child?.kill('SIGKILL');
    };
    // One that is not ready has nothing to hand over.
    const grace = setTimeout(kill, reason === 'time' && !this.ready ? 0 : graceMs);
    await this.gone;
    clearTimeout(grace);
  }
}

/** Local worker processes. One that dies is replaced. */
export class Pool implements Workers {
  /** Inputs of the corpus that have stalled a worker, as they may after a change to the core. */
  readonly shunned = new Set<Uint8Array>();
  private readonly slots: Slot[];

  /** `forked` are workers that were started ahead, with the same setup. */
  constructor(
    readonly listener: WorkerListener,
    readonly options: PoolOptions,
    forked: ChildProcess[] = [],
  ) {
    const { jobs, runs, tasks } = options;
    this.slots = Array.from({ length: jobs }, (_, slot) => new Slot(this, shareOf(runs, jobs, slot)));
    for (const [index, slot] of this.slots.entries()) slot.start(index === 0 ? tasks : {}, forked.shift());
  }

  noteIdle(): void {
    if (this.slots.every((slot) => slot.idle)) this.listener.finished();
  }

  /** Adds to the runs. They are done when the updates add up to them, which `finished` does not tell. */
  grant(runs: number): void {
    for (const [index, slot] of this.slots.entries()) slot.grant(shareOf(runs, this.slots.length, index));
  }

  /** Gives the first worker more to do, such as the inputs and crashes of another engine. */
  assign(tasks: Omit<Tasks, 'corpus'>): void {
    this.slots[0]?.send({ type: 'tasks', tasks });
  }

  /** The finder does not get its own inputs back, so a lone worker's course does not depend on timing. */
  share(inputs: readonly Uint8Array[]): void {
    for (const slot of this.slots) if (!slot.reporting) slot.send({ type: 'tasks', tasks: { corpus: [...inputs] } });
  }

  async stop(reason?: StopReason, deadline?: number): Promise<void> {
    await Promise.all(this.slots.map((slot) => slot.stop(reason, graceUntil(deadline, GRACE_MS))));
  }
}
