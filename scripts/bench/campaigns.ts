import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type CampaignPlan, runCampaign } from '../../src/campaign/campaign.js';
import type { Bin } from '../../src/store/bins.js';
import type { Status } from '../../src/store/status.js';
import type { Setup } from '../../src/triage/finding.js';

export const CORE_SETUP: Setup = { target: 'core', without: [], rerun: false, timeoutMs: 2000 };

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median, and then each value: on a noisy machine their spread says how far the median can be trusted. */
export function withSpread(values: readonly number[], show: (value: number) => string): string {
  return `${show(median(values))} (${values.map(show).join(', ')})`;
}

export async function inScratch<T>(work: (folder: string) => Promise<T> | T): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'emufuzz-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export interface Watched {
  /** About two a second, and the final one. */
  statuses: Status[];
  last: Status;
  bins: Bin[];
}

/** A real campaign from an empty corpus: by default on the core, with one worker. */
export function watchCampaign(plan: Partial<CampaignPlan>): Promise<Watched> {
  return inScratch(async (out) => {
    const statuses: Status[] = [];
    const events = { status: (status: Status): number => statuses.push(status) };
    const defaults = {
      setup: CORE_SETUP,
      out,
      jobs: 1,
      seed: 1,
      seeds: [],
      stopOnBug: false,
      accepted: new Set<string>(),
      events,
    };
    const { status, bins } = await runCampaign({ ...defaults, ...plan });
    return { statuses: [...statuses, status], last: status, bins };
  });
}

/** Inputs a second over the second half of a run, when start-up and the first flood of finds are over. */
export function steadySpeed({ statuses, last }: Watched): number {
  const middle = statuses.find(({ seconds }) => seconds >= last.seconds / 2) ?? statuses[0];
  return (last.executions - middle.executions) / (last.seconds - middle.seconds);
}

/** The most that its worker has held at any status. */
export function peakMemory({ statuses }: Watched): string {
  return `${Math.round(Math.max(...statuses.map(({ memory }) => memory)) / 1e6)} MB`;
}
