import type { Case, Final } from '../../case/case.js';
import { portWrites } from '../../case/flat.js';
import { describeThrown, EndlessLoop, missingCallback, type Sources } from '../../engine/stack.js';
import type { CoreProgram } from '../../harness/core-program.js';
import { type Core, Ending, Harness } from '../../harness/harness.js';
import { finalOf } from '../../harness/lift.js';
import { scoutOf } from '../../harness/scout.js';
import { eachWithin } from '../../platform/deadline.js';
import { MODE_NAMES } from '../../x86/architecture.js';
import * as builtIn from '../../x86/index.js';
import { OP_NAMES } from '../../x86/ops.js';
import { newState } from '../../x86/state.js';
import { coreFolderOf, describeCore } from '../spec.js';
import {
  type Capabilities,
  type Outcome,
  type Result,
  STATE_GROUPS,
  type Target,
  type TargetOptions,
} from '../target.js';

const CAPABILITIES: Capabilities = {
  modes: MODE_NAMES,
  cpls: [0, 1, 2, 3],
  state: STATE_GROUPS,
  maxSteps: Number.POSITIVE_INFINITY,
  blocks: true,
};

/** What a throw from inside the core means. */
function outcomeOfThrow(thrown: unknown, sources: Sources): Outcome {
  const described = describeThrown(thrown, sources);
  const op = missingCallback(thrown);
  if (op !== undefined && OP_NAMES.some((name) => name === op))
    return { kind: 'unimplemented-op', op, frames: described.frames };
  return thrown instanceof EndlessLoop ? { kind: 'hang' } : { kind: 'crash', ...described };
}

/** The core, or a copy of it, as a runner of cases. */
class CoreTarget implements Target {
  readonly capabilities = CAPABILITIES;
  readonly edges = 0;
  private readonly harness: Harness;
  private readonly initial = newState();

  constructor(
    readonly description: string,
    private readonly core: Core,
    private readonly sources: Sources,
    private readonly timeoutMs: number,
    private readonly exact: boolean,
  ) {
    this.harness = new Harness(core);
  }

  private outcomeOf(ending: Ending, final: Final): Outcome {
    const { harness } = this;
    switch (ending) {
      case Ending.Finished:
      case Ending.Exception:
        return { kind: 'ran', final };
      case Ending.Limit:
        return { kind: 'skipped', reason: 'too many repetitions' };
      case Ending.OpRefused:
        return { kind: 'skipped', reason: 'an op was refused' };
      case Ending.UnimplementedInstruction:
        return { kind: 'unimplemented-instruction' };
      case Ending.UnimplementedOp:
        return { kind: 'unimplemented-op', op: OP_NAMES[harness.cpu.op] };
      case Ending.Invariant:
        return { kind: 'crash', error: 'broken invariant', message: harness.invariant ?? '', frames: [] };
      case Ending.Crash:
        return outcomeOfThrow(harness.thrown, this.sources);
    }
  }

  private resultOf(testCase: Case): Result {
    const { harness, initial } = this;
    harness.loadCase(testCase);
    initial.set(harness.state);
    const ending = harness.execute(testCase.steps);
    const final = finalOf(harness, initial, ending);
    if (testCase.final?.ports) final.ports = portWrites(harness.host.ports);
    const outcome = this.outcomeOf(ending, final);
    if (!this.exact) return { outcome };
    return {
      outcome,
      internals: { final, state: harness.state.slice(), steps: harness.steps, ops: harness.host.digest },
    };
  }

  async run(cases: readonly Case[], afterEach?: () => void): Promise<Result[]> {
    // Each time limit costs a thread, and the referee has already run the oracle's cases on this very core without one.
    if (this.exact && this.core === builtIn) return cases.map((testCase) => this.resultOf(testCase));
    const results: Result[] = [];
    scoutOf(this.core)?.expect(cases);
    eachWithin(
      this.timeoutMs,
      cases.length,
      (index) => {
        results[index] = this.resultOf(cases[index]);
        afterEach?.();
      },
      (index) => {
        results[index] = { outcome: { kind: 'hang' } };
      },
    );
    return results;
  }

  async restart(): Promise<void> {}

  async close(): Promise<void> {}
}

/** `program` is the copy, if it is loaded already. With `exact`, results have their `internals`. */
export async function openCore(
  spec: string,
  { timeoutMs }: TargetOptions,
  exact = false,
  program?: CoreProgram,
): Promise<Target> {
  const folder = coreFolderOf(spec);
  if (folder === undefined) return new CoreTarget(describeCore(spec), builtIn, (site) => site, timeoutMs, exact);
  const { exports, sources, edges } =
    program ?? (await (await import('../../harness/core-program.js')).loadCore(folder));
  const target = new CoreTarget(describeCore(spec), exports, sources, timeoutMs, exact);
  const footprintOf = async (cases: readonly Case[]): Promise<Set<number>> => {
    const reached = new Set<number>();
    edges.scan();
    // A counter has eight bits, and over several cases it may come round to 0.
    await target.run(cases, () => {
      edges.scan();
      for (const edge of edges.hit()) reached.add(edge);
    });
    return reached;
  };
  return Object.assign(target, { footprintOf });
}
