import { UsageError } from '../platform/errors.js';
import { suggestion } from '../platform/text.js';
import { quoted } from '../platform/typed-in.js';
import { isCompared, type Setup } from '../triage/finding.js';
import type { CampaignPlan } from './campaign.js';

export const ENGINES = ['emufuzz', 'jsfuzz'] as const;

/** Who fuzzes under the engine of this name. Our own needs no hiring. */
export function hireOf(engine: string, setup: Setup): CampaignPlan['hire'] {
  if (engine === 'emufuzz') return undefined;
  if (engine !== 'jsfuzz') {
    const hint = suggestion(engine, ENGINES);
    throw new UsageError(`no engine is named ${quoted(engine)}${hint}; the engines are ${ENGINES.join(' and ')}`);
  }
  if (isCompared(setup)) {
    throw new UsageError('the jsfuzz engine takes only the target core or core:FOLDER, and no oracle but core');
  }
  return async (overseer, options) => (await import('./jsfuzz/workforce.js')).hireJsfuzz(overseer, options);
}
