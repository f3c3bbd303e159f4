import type { Setup } from '../triage/finding.js';
import { settleSetup } from '../triage/setup.js';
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
  const given = {
    target: args.target ?? 'core',
    oracle: args.oracle,
    without: opsOf(args['without-op']),
    rerun: args.rerun === true,
    timeoutMs: durationOf('timeout', args.timeout),
  };
  return settleSetup(given, (part) => (part === 'without' ? '--without-op' : `--${part}`));
}
