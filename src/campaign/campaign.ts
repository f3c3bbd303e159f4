import type { ChildProcess } from 'node:child_process';
import type { Scope } from '../input/scope.js';
import { plural } from '../platform/text.js';
import type { Ablation } from '../search/explorer.js';
import { whyInconclusive } from '../search/inconclusive.js';
import { addTally, emptyTally, type FeatureMap, UNTRIAGED, type Update } from '../search/update.js';
import type { Bin } from '../store/bins.js';
import { CampaignStore } from '../store/campaign-store.js';
import { Layout } from '../store/layout.js';
import type { Status, StopReason } from '../store/status.js';
import { isAccepted, isBug, isCompared, isMissingWork, type Setup, setupKey } from '../triage/finding.js';
import { Pool, type PoolOptions } from './pool/pool.js';
import type { Tasks } from './pool/protocol.js';
import { forkWorker } from './pool/worker-process.js';
import { endOf, StopClock, type StopRules } from './stop-clock.js';
import { UNANSWERED, type WorkerListener, type Workers } from './workers.js';

export interface CampaignEvents {
  /** About twice a second. */
  status?(status: Status): void;
  /** A bin has opened. */
  bin?(bin: Bin): void;
  warning?(message: string): void;
}

export interface CampaignPlan extends StopRules {
  setup: Setup;
  /** For this run alone. Inputs and bins outside it stay as they are stored. */
  scope?: Scope;
  out: string;
  jobs: number;
  seed: number;
  /** Inputs to start from, beside the campaign's corpus. */
  seeds: Uint8Array[];
  stopOnBug: boolean;
  /** Ids of bins that do not count as bugs for `stopOnBug`. */
  accepted: ReadonlySet<string>;
  ablation?: Ablation;
  /** Starts those who fuzz. By default that is a pool of local workers. */
  startWorkers?(listener: WorkerListener, options: PoolOptions): Workers | Promise<Workers>;
  signal?: AbortSignal;
  events?: CampaignEvents;
}

export interface CampaignResult {
  status: Status;
  /** The bins that are not fixed, in the order in which they are listed. */
  bins: Bin[];
}

const TICK_MS = 100;
const TICKS_A_STATUS = 5;
const TICKS_A_SAVE = 10;
const TICKS_A_LOG_LINE = 600;
const NEWEST = 5;

/** One run of a campaign. It enters what the workers find in the store, and decides when to stop. */
class Campaign implements WorkerListener {
  private readonly clock: StopClock;
  private readonly secondsBefore: number;
  /** Of this run alone. */
  private readonly tally = emptyTally();
  private workers: Workers | undefined;
  private newest: Status['newest'];
  private memory = 0;
  private nextMemory = 0;
  private stoppedBy: StopReason | undefined;
  private failure: unknown;
  private wake = (): void => {};

  constructor(
    private readonly plan: CampaignPlan,
    private readonly store: CampaignStore,
    private readonly forked: ChildProcess[],
  ) {
    this.clock = new StopClock(plan);
    this.secondsBefore = store.totals.seconds;
    this.newest = store.totals.status?.newest ?? [];
  }

  private stop(reason: StopReason): void {
    this.stoppedBy ??= reason;
    this.wake();
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.failed(error);
    }
  }

  failed(error: unknown): void {
    this.failure ??= error;
    this.stop('failed');
  }

  finished(): void {
    this.stop('runs');
  }

  paused(): void {
    this.clock.pause();
  }

  warn(message: string): void {
    this.store.log.warn(message);
    this.guarded(() => this.plan.events?.warning?.(message));
  }

  mapped(featureMap: FeatureMap): void {
    this.store.mapped(featureMap, this.plan.scope);
  }

  corpus(): Uint8Array[] {
    return [...this.store.corpus.inputs.values()];
  }

  nextStream(): number {
    return this.store.totals.generation++;
  }

  private hitsBug({ counts }: Update): boolean {
    const bins = Object.keys(counts).flatMap((id) => this.store.bins.records.get(id) ?? []);
    return bins.some((bin) => isBug(bin.kind) && !isAccepted(bin, this.plan.accepted));
  }

  updated(update: Update): void {
    this.guarded(() => {
      const { inputs, bins } = this.store.enter(update);
      addTally(this.tally, update);
      this.clock.note(update.executions, inputs.length + bins.length > 0);
      for (const reason of Object.keys(update.skipped))
        if (reason.startsWith(UNTRIAGED)) this.warn(`a run went wrong, but ${reason}`);
      this.nextMemory = Math.max(this.nextMemory, update.memory);
      if (inputs.length > 0 && !this.stoppedBy) this.workers?.share(inputs);
      const latest = [...bins.map(({ id, kind, title }) => ({ id, kind, title })).reverse(), ...this.newest];
      this.newest = latest.sort((a, b) => Number(isBug(b.kind)) - Number(isBug(a.kind))).slice(0, NEWEST);
      for (const bin of bins) this.plan.events?.bin?.(bin);
      if (this.plan.stopOnBug && this.hitsBug(update)) this.stop('bug');
    });
  }

  private inconclusive(): string | undefined {
    const { plan, store, stoppedBy } = this;
    if (stoppedBy === 'bug') return undefined;
    if (store.pending.size > 0) {
      const waiting = `${plural(store.pending.size, 'finding')} not yet triaged, in ${store.layout.file('.pending')}`;
      return `the run ended with ${waiting}: resume the campaign with more time`;
    }
    if (this.tally.skipped[UNANSWERED]) return `${UNANSWERED}, so it may hang: resume the campaign with more time`;
    const stop = stoppedBy === 'interrupted' ? 'the campaign was interrupted' : 'the time was up';
    // Such a run is asked only to replay the corpus and the seeds.
    if (plan.runs === 0) {
      if (stoppedBy === 'time' || stoppedBy === 'interrupted') return `${stop} before the corpus had been replayed`;
      return store.corpus.size > 0 ? undefined : 'no input was run: there are no runs, seeds or corpus';
    }
    const idle = `${stop} before any worker had ${store.featureMap ? 'reported a run' : plan.jobs === 0 ? 'joined' : 'started'}`;
    return whyInconclusive(this.tally, isCompared(plan.setup), idle);
  }

  private status(running: boolean): Status {
    const { setup, seed, scope } = this.plan;
    const {
      executions,
      instructions,
      compared,
      unjudged,
      skipped,
      vendorDifferences,
      waived,
      status: last,
      fixed,
    } = this.store.totals;
    const { waives } = this.store;
    if (this.nextMemory > 0) [this.memory, this.nextMemory] = [this.nextMemory, 0];
    return {
      executions,
      instructions,
      seconds: Math.round((this.secondsBefore + this.clock.seconds) * 1000) / 1000,
      ...this.store.standing(),
      ...(isCompared(setup)
        ? { compared, unjudged, skipped, vendorDifferences, untried: this.store.untried(scope) }
        : {}),
      ...(waives.length > 0 && { waives, waived }),
      target: setup.target,
      description: this.store.featureMap?.description ?? last?.description ?? setup.target,
      oracle: setup.oracle ?? (isCompared(setup) ? 'core' : undefined),
      seed,
      scope,
      running,
      stoppedBy: this.stoppedBy,
      ...this.clock.reading(),
      ...(running
        ? {}
        : {
            secondsLeft: undefined,
            untriaged: this.store.pending.size || undefined,
            inconclusive: this.inconclusive(),
          }),
      memory: this.memory,
      newest: this.newest.filter(({ id }) => !fixed.includes(id)),
    };
  }

  private tick(count: number): void {
    const due = this.clock.due();
    if (due) this.stop(due);
    if (count % TICKS_A_STATUS !== 0) return;
    const status = this.status(true);
    if (count % TICKS_A_SAVE === 0) this.store.save(status);
    if (count % TICKS_A_LOG_LINE === 0)
      this.store.log.info({ ...status, newest: undefined, skipped: undefined }, 'status');
    this.plan.events?.status?.(status);
  }

  /** A flaky bin cannot be shown to be fixed, and another setup's bin cannot be replayed here. An `unchanged` core lacks what it did. */
  private tasks(unchanged: boolean): Tasks {
    const { bins, pending, totals } = this.store;
    const alike = (setup: Setup): boolean => setupKey(setup) === setupKey(this.plan.setup);
    const records = [...bins.records.values()].filter(
      ({ id, kind, setup }) =>
        kind !== 'flaky' && !(unchanged && isMissingWork(kind)) && alike(setup) && !totals.fixed.includes(id),
    );
    return {
      rechecks: records.map((record) => bins.recheckOf(record)),
      suspects: [...pending.inputs.values()],
      seeds: this.plan.seeds,
    };
  }

  async run(): Promise<CampaignResult> {
    const { plan, store } = this;
    const { setup, seed, jobs, ablation, scope, runs = Number.POSITIVE_INFINITY, signal } = plan;
    const interrupt = (): void => this.stop('interrupted');
    const stopped = new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    let ticks = 0;
    const timer = setInterval(() => this.guarded(() => this.tick(++ticks)), TICK_MS);
    signal?.addEventListener('abort', interrupt);
    if (signal?.aborted) interrupt();
    // Part of the corpus may be unread, so this must not pass for a whole replay.
    if (this.clock.due()) this.stop('time');
    store.log.info({ setup, scope, seed, jobs }, 'started');
    try {
      // Known coverage is that of the whole corpus, on local workers.
      const whole = !plan.startWorkers && !scope;
      const counted = whole && store.recallCoverage();
      const options: PoolOptions = { setup, seed, jobs, ablation, scope, runs, counted, tasks: this.tasks(counted) };
      this.workers = await (plan.startWorkers?.(this, options) ?? new Pool(this, options, this.forked));
      this.guarded(() => store.save(this.status(true)));
      await stopped;
      await this.workers.stop(this.stoppedBy, this.clock.deadline);
      // A worker makes inputs only once the corpus has been counted.
      const replayed = this.stoppedBy === 'runs' || this.tally.executions > 0;
      if (whole && replayed && this.failure === undefined) store.keepCoverage();
    } catch (error) {
      this.failed(error);
    }
    clearInterval(timer);
    signal?.removeEventListener('abort', interrupt);
    const status = this.status(false);
    this.guarded(() => store.save(status));
    store.log.info({ stoppedBy: this.stoppedBy, executions: status.executions, err: this.failure }, 'stopped');
    if (this.failure !== undefined) throw this.failure;
    return { status, bins: store.openBins() };
  }
}

/** Runs a campaign, or resumes the one in its folder. */
export async function runCampaign(asked: CampaignPlan): Promise<CampaignResult> {
  const plan = { ...asked, startedAt: asked.startedAt ?? performance.now() };
  const { out, setup, jobs } = plan;
  // Workers take about as long to get ready as a large folder takes to read, so the two go on side by side.
  const forked: ChildProcess[] = [];
  const locked = (): void => {
    if (!plan.startWorkers) while (forked.length < jobs) forked.push(forkWorker(plan));
  };
  let store: CampaignStore | undefined;
  try {
    const warn = (message: string): void => plan.events?.warning?.(message);
    store = CampaignStore.open(Layout.of(out, setup.target), setup, warn, { locked, readUntil: endOf(plan) });
    return await new Campaign(plan, store, forked).run();
  } finally {
    for (const unused of forked) unused.on('error', () => {}).kill('SIGKILL');
    store?.close();
  }
}
