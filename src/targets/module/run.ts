import type { Case } from '../../case/case.js';
import { describeThrown, missingCallback, type Sources } from '../../engine/stack.js';
import type { Outcome } from '../target.js';
import type { ModuleTarget } from './define.js';
import { CaseMachine, END_OF_CASE } from './machine.js';

export function outcomeOfThrow(error: unknown, sources: Sources): Outcome {
  const thrown = describeThrown(error, sources);
  const op = missingCallback(error);
  return op === undefined ? { kind: 'crash', ...thrown } : { kind: 'unimplemented-op', op, frames: thrown.frames };
}

/** Runs a case on a target definition in this process. It rejects with whatever the target throws. */
export async function runDefinition(target: ModuleTarget, testCase: Case): Promise<Outcome> {
  const machine = new CaseMachine(testCase);
  try {
    if ((await target.run(machine)) === 'unimplemented') return { kind: 'unimplemented-instruction' };
  } catch (error) {
    if (error !== END_OF_CASE) throw error;
  }
  return machine.outcome();
}
