import { type ChildProcess, fork } from 'node:child_process';
import { UsageError } from '../platform/errors.js';
import { packageFile } from '../platform/package.js';
import { emptyHarvest, type Harvest } from './harvest.js';
import { ALARM_DESCRIPTOR, type Alarm, type Chores, type FromWorker, type ToWorker } from './protocol.js';
import type { SearchOptions } from './search.js';
import { hashOf } from './store/files.js';
import type { Overseer, Workforce } from './workforce.js';

export interface PoolOptions extends Omit<SearchOptions, 'stream'> {
  jobs: number;
  /** Shared among the workers. */
  runs: number;
  /** For the first worker. */
  chores: Chores;
}

/** How long a worker may take to hand over and go. What it was minimising is saved already. */
const GRACE_MS = 3000;
/** A worker that says nothing for this long has been stopped from outside, since its watchdog would have spoken. */
const SILENCE_MS = 10 * 60_000;
const MOST_DEATHS_WITHOUT_WORK = 5;
/** A small young generation keeps a worker's memory low, and costs nothing, since the search hardly allocates. */
const NODE_FLAGS = ['--max-semi-space-size=8', '--stack-trace-limit=24'];

function startsWith(bytes: Uint8Array, start: Uint8Array): boolean {
  return Buffer.compare(bytes.subarray(0, start.length), start.subarray(0, bytes.length)) === 0;
}

/** Mutation starts only when the chores are done. */
function choresLeft(chores: Chores, { executions, cleared }: Harvest): Chores {
  if (executions > 0) return {};
  const open = (inputs: Uint8Array[] = []): Uint8Array[] => inputs.filter((input) => !cleared.includes(hashOf(input)));
  return { ...chores, suspects: open(chores.suspects), culprits: open(chores.culprits) };
}

function shareOf(runs: number, jobs: number, seat: number): number {
  return Number.isFinite(runs) ? Math.floor((runs + jobs - 1 - seat) / jobs) : runs;
}

/** A place for one worker, which outlasts the processes that fill it. */
class Seat {
  idle = false;
  /** Its harvest is being entered. */
  reporting = false;
  private child: ChildProcess | undefined;
  private gone: Promise<void> = Promise.resolve();
  private deaths = 0;
  private stopping = false;
  private ready = false;
  private wary = false;

  constructor(
    private readonly pool: Pool,
    private runs: number,
  ) {}

  send(message: ToWorker): void {
    if (message.type === 'chores' && !message.chores.corpus) this.idle = false;
    // A worker that has just died cannot be written to, and its successor starts from the whole corpus.
    this.child?.send(message, () => {});
  }

  grant(runs: number): void {
    this.runs += runs;
    this.send({ type: 'runs', runs });
  }

  private heard(message: FromWorker): void {
    const { overseer } = this.pool;
    if (message.type === 'ready') {
      this.ready = true;
      overseer.surveyed(message.survey);
    } else if (message.type === 'harvest') {
      if (message.harvest.executions > 0) this.deaths = 0;
      this.runs -= message.harvest.executions;
      this.reporting = true;
      overseer.harvested(message.harvest);
      this.reporting = false;
    } else if (message.type === 'idle') {
      this.deaths = 0;
      this.idle = true;
      this.pool.noteIdle();
    } else if (this.ready || !this.stopping) {
      // Otherwise Ctrl-C has ended a compiler that the worker was waiting for.
      this.stopping = true;
      overseer.failed(
        message.usage ? new UsageError(message.message) : new Error(`a worker failed: ${message.message}`),
      );
    }
  }

  /** Saves the alarm's input, and returns the chores with that input only where it cannot stall a worker again. */
  private blame({ input: digits, guarded }: Alarm, chores: Chores): Chores {
    const { overseer, shunned } = this.pool;
    const input = Buffer.from(digits, 'hex');
    const innocent = (other: Uint8Array): boolean => !startsWith(input, other);
    overseer.harvested({ ...emptyHarvest(), suspects: [input] });
    for (const other of overseer.corpus()) if (!innocent(other)) shunned.add(other);
    this.wary = true;
    const { culprits = [], suspects = [], rechecks = [], seeds = [] } = chores;
    return {
      culprits: guarded ? [input] : culprits,
      suspects: guarded ? suspects.filter(innocent) : [input, ...suspects],
      rechecks: rechecks.filter(({ inputs }) => inputs.every(innocent)),
      seeds: seeds.filter(innocent),
    };
  }

  /** Only the watchdog's word puts the blame on an input. */
  private died(alarmText: string, how: string, unfinished: Chores): void {
    const { overseer } = this.pool;
    const alarm: Alarm | undefined = alarmText.endsWith('}') ? JSON.parse(alarmText) : undefined;
    const chores = alarm ? this.blame(alarm, unfinished) : unfinished;
    if (this.stopping) return;
    if (!alarm && ++this.deaths > MOST_DEATHS_WITHOUT_WORK) {
      overseer.failed(new Error(`workers keep dying as they start; the last one ${how}`));
      return;
    }
    const what = alarm ? (alarm.reason === 'stall' ? 'stalled' : 'took too much memory') : how;
    overseer.warn(`a worker ${what}${alarm ? ', and its input is saved' : ''}; starting another`);
    this.start(chores);
  }

  start(chores: Chores): void {
    const { overseer, options } = this.pool;
    const { setup, seed, ablation } = options;
    const child = fork(packageFile('dist', 'worker.js'), [], {
      execArgv: NODE_FLAGS,
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc', 'pipe'],
    });
    let alarmText = '';
    let unfinished = chores;
    const silence = setTimeout(() => (this.idle ? silence.refresh() : child.kill('SIGKILL')), SILENCE_MS);
    child.stdio[ALARM_DESCRIPTOR]?.on('data', (chunk: Buffer) => {
      alarmText += chunk;
    });
    child.on('message', (message: FromWorker) => {
      silence.refresh();
      if (message.type === 'harvest') unfinished = choresLeft(unfinished, message.harvest);
      this.heard(message);
    });
    child.on('error', (error) => overseer.failed(error));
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
    const search = { setup, seed, ablation, stream: overseer.nextStream() };
    const corpus = overseer.corpus().filter((input) => !this.pool.shunned.has(input));
    this.send({ type: 'start', options: search, runs: this.runs, chores: { ...chores, corpus }, wary: this.wary });
  }

  async stop(): Promise<void> {
    this.stopping = true;
    this.send({ type: 'stop' });
    const grace = setTimeout(() => this.child?.kill('SIGKILL'), GRACE_MS);
    await this.gone;
    clearTimeout(grace);
  }
}

/** Local worker processes. One that dies is replaced. */
export class Pool implements Workforce {
  /** Inputs of the corpus that have stalled a worker, as they may after a change to the core. */
  readonly shunned = new Set<Uint8Array>();
  private readonly seats: Seat[];

  constructor(
    readonly overseer: Overseer,
    readonly options: PoolOptions,
  ) {
    const { jobs, runs, chores } = options;
    this.seats = Array.from({ length: jobs }, (_, seat) => new Seat(this, shareOf(runs, jobs, seat)));
    for (const [index, seat] of this.seats.entries()) seat.start(index === 0 ? chores : {});
  }

  noteIdle(): void {
    if (this.seats.every((seat) => seat.idle)) this.overseer.finished();
  }

  /** Adds to the runs. They are done when the harvests add up to them, which `finished` does not tell. */
  grant(runs: number): void {
    for (const [index, seat] of this.seats.entries()) seat.grant(shareOf(runs, this.seats.length, index));
  }

  /** Gives the first worker more to do, such as the inputs and crashes of another engine. */
  assign(chores: Omit<Chores, 'corpus'>): void {
    this.seats[0]?.send({ type: 'chores', chores });
  }

  /** The finder does not get its own inputs back, so a lone worker's course does not depend on timing. */
  share(inputs: readonly Uint8Array[]): void {
    for (const seat of this.seats) if (!seat.reporting) seat.send({ type: 'chores', chores: { corpus: [...inputs] } });
  }

  async stop(): Promise<void> {
    await Promise.all(this.seats.map((seat) => seat.stop()));
  }
}
