import { pre } from 'fast-check';
import type { Case } from '../../case/case.js';
import { printable } from '../../platform/text.js';
import { differenceLines, frameLines } from '../../report/difference.js';
import type { ModuleTarget } from '../../targets/module/define.js';
import type { Outcome } from '../../targets/target.js';
import { compareResult } from '../cases.js';
import { runCase, type Target } from '../targets.js';

function complaints(testCase: Case, outcome: Outcome): string[] {
  switch (outcome.kind) {
    case 'ran': {
      const differences = compareResult(testCase, outcome.final);
      return differences.length === 0 ? [] : ['gives a wrong result', ...differenceLines(differences)];
    }
    case 'crash':
      return [printable(`crashes with ${outcome.error}: ${outcome.message}`), ...frameLines(outcome.frames)];
    case 'hang':
      return ['hangs'];
    default:
      pre(false);
  }
}

/**
 * The body of an `asyncProperty`: rejects, with the differences, unless the target gives the case its result.
 * A case that the target skips or does not implement fails a precondition, so it does not count as a run.
 */
export async function assertAgrees(testCase: Case, target: Target | ModuleTarget): Promise<void> {
  const lines = complaints(testCase, await runCase(testCase, target));
  if (lines.length > 0) throw new Error(`${printable(testCase.name || 'the case')} ${lines.join('\n  ')}`);
}
