import type { Case } from '../case/case.js';
import { describeThrown, missingCallback } from '../engine/stack.js';
import { parseDeclaration } from '../targets/declaration.js';
import type { ModuleTarget } from '../targets/module/define.js';
import { CaseMachine, END_OF_CASE } from '../targets/module/machine.js';
import type { Capabilities, Outcome } from '../targets/target.js';

/** A target definition, run in the caller's own process: quick and easy to debug, but with no guard against hangs. */

export function capabilitiesOf({
  name,
  modes,
  cpls,
  state,
  extensions,
  maxSteps,
}: Partial<ModuleTarget>): Capabilities {
  return parseDeclaration({ name, modes, cpls, state, extensions, maxSteps }, 'the target').capabilities;
}

export async function runInProcess(target: ModuleTarget, testCase: Case): Promise<Outcome> {
  const machine = new CaseMachine(testCase);
  try {
    try {
      if ((await target.run(machine)) === 'unimplemented') return { kind: 'unimplemented-instruction' };
    } catch (error) {
      if (error !== END_OF_CASE) throw error;
    }
    return machine.outcome();
  } catch (error) {
    const thrown = describeThrown(error, (site) => site);
    const op = missingCallback(error);
    return op === undefined ? { kind: 'crash', ...thrown } : { kind: 'unimplemented-op', op, frames: thrown.frames };
  }
}
