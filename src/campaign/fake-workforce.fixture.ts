import { type BinKind, causeOf, type Setup } from '../triage/finding.js';
import { type CampaignPlan, type CampaignResult, runCampaign } from './campaign.js';
import { emptyHarvest, type Harvest } from './harvest.js';
import type { PoolOptions } from './pool.js';
import type { PackedFinding } from './store/bins.js';
import type { Overseer } from './workforce.js';

export const SETUP: Setup = { target: 'core', without: [], rerun: false, timeoutMs: 2000 };

export function fakeFinding(name: string, size = 4, mnemonic = 'add', kind: BinKind = 'crash'): PackedFinding {
  return {
    cause: causeOf(kind, name, name, name),
    mnemonic,
    input: Buffer.alloc(size, name + mnemonic),
    caseLine: '{"mode":"long64","initial":{}}',
    evidence: { mode: 'long64', bytes: '90', listing: [{ bytes: '90', text: 'nop' }] },
  };
}

/** A harvest of 100 executions, in which each finding came up `count` times. */
export function harvestOf(findings: PackedFinding[], more: Partial<Harvest> = {}, count = 1): Harvest {
  const counts = Object.fromEntries(
    findings.map(({ cause, mnemonic }) => [cause.id, { count, mnemonics: [mnemonic] }]),
  );
  return { ...emptyHarvest(), executions: 100, findings, counts, ...more };
}

/** An input that reaches this edge. */
export function discovery(edge: number): Harvest['discoveries'][number] {
  return { input: Uint8Array.of(edge), features: [edge * 8] };
}

export interface Faked extends CampaignResult {
  warnings: string[];
  chores: PoolOptions['chores'];
}

/** Runs a campaign whose workforce is `work`. Unless the plan has a rule for stopping, it ends when `work` does. */
export async function fakeCampaign(
  out: string,
  work: (overseer: Overseer) => unknown = () => {},
  plan: Partial<CampaignPlan> = {},
): Promise<Faked> {
  const warnings: string[] = [];
  let chores: PoolOptions['chores'] = {};
  const result = await runCampaign({
    ...{ setup: SETUP, out, jobs: 1, seed: 1, seeds: [], stopOnBug: false, accepted: new Set() },
    events: { warning: (message) => warnings.push(message) },
    async hire(overseer, options) {
      chores = options.chores;
      overseer.surveyed({ description: 'a fake', edges: 100, loadEdges: [], firstForeign: 1 << 20, targetEdges: 0 });
      await work(overseer);
      if (plan.timeMs === undefined && plan.untilQuietMs === undefined) overseer.finished();
      return { share: () => {}, stop: async () => {} };
    },
    ...plan,
  });
  return { ...result, warnings, chores };
}
