import { UsageError } from '../platform/errors.js';
import { absoluteSpec, isCore } from '../targets/spec.js';
import { isCompared, type Setup } from '../triage/finding.js';
import type { Arguments } from './command.js';
import { durationOf, ORACLE, opsOf, RERUN, TARGET, TIMEOUT, WITHOUT_OP } from './flags.js';

/** The flags that say what is tested and against what. */
export const SETUP_FLAGS = {
  target: TARGET,
  oracle: ORACLE,
  'without-op': WITHOUT_OP,
  rerun: RERUN,
  timeout: TIMEOUT,
} as const;

export function setupOf(args: Arguments<typeof SETUP_FLAGS>): Setup {
  const target = absoluteSpec(args.target ?? 'core');
  const named = args.oracle === undefined ? undefined : absoluteSpec(args.oracle);
  if (named === target && target !== 'core') throw new UsageError('--oracle must be another target than --target');
  const setup: Setup = {
    target,
    // For other targets the core is the oracle anyway, and against itself it has nothing to say.
    oracle: named === 'core' && (target === 'core' || !isCore(target)) ? undefined : named,
    without: [...new Set(opsOf(args['without-op']))],
    rerun: args.rerun === true,
    timeoutMs: durationOf('timeout', args.timeout),
  };
  if (setup.without.length > 0 && isCompared(setup))
    throw new UsageError('--without-op is for the core alone: other targets and oracles have no ops');
  if (setup.rerun && !isCore(target))
    throw new UsageError('--rerun is for the core: on other targets each finding is run again anyway');
  return setup;
}
