import { sameState } from '../case/changes.js';
import { describeThrown, EndlessLoop, missingCallback, type Sources, type Thrown } from '../engine/stack.js';
import { Ending, type Harness } from '../harness/harness.js';
import { copyInto } from '../platform/copy.js';
import { mnemonicOf } from '../x86/decode/instruction.js';
import { OP_NAMES } from '../x86/ops.js';
import { newState } from '../x86/state.js';
import { crashCause, missingInstructionCause, missingOpCause } from './crash.js';
import { type Cause, causeOf } from './finding.js';

/** No input needs a hundredth of this. It is short so that a step which eats memory cannot eat much. */
export const STALL_MS = 250;
const FLAKY_RUN = causeOf('flaky', 'rerun', 'rerun', 'two runs of one input end differently');
export const STALLED = causeOf('hang', 'stalled', 'stalled', 'a step does not end, or takes memory without end');

function divergence(name: string, text: string): Cause {
  return causeOf('mismatch', name, name, `the copy ${text} the unchanged core`);
}

/** A copy's run is not the original's. These are no bins: they send it to triage, and their ids are former ids. */
const DIVERGENCES = {
  ending: divergence('ending', 'ends differently from'),
  registers: divergence('registers', 'leaves other registers than'),
  ops: divergence('ops', 'calls the ops differently from'),
};
type Divergence = keyof typeof DIVERGENCES;

export function isDivergence({ kind }: Cause): boolean {
  return kind === 'mismatch';
}

/** The end of a run, kept to hold another run against it. */
class RunEnd {
  private readonly state = newState();
  private summary = 0;
  private error = 0;
  private digest = 0;

  private static summarise({ steps, cpu }: Harness, ending: Ending): number {
    const detail = ending === Ending.Exception ? cpu.vector : ending === Ending.UnimplementedOp ? cpu.op : 0;
    return (steps << 12) | (detail << 4) | ending;
  }

  take(harness: Harness, ending: Ending): void {
    copyInto(this.state, harness.state);
    this.summary = RunEnd.summarise(harness, ending);
    this.error = harness.cpu.error;
    this.digest = harness.host.digest;
  }

  divergence(harness: Harness, ending: Ending): Divergence | undefined {
    if (this.summary !== RunEnd.summarise(harness, ending)) return 'ending';
    if (ending === Ending.Exception && this.error !== harness.cpu.error) return 'ending';
    if (!sameState(this.state, harness.state)) return 'registers';
    return this.digest === harness.host.digest ? undefined : 'ops';
  }
}

export interface CoreChecks {
  /** Runs each input again, to compare. */
  rerun?: Harness;
  /** The unchanged core, to which a copy is held bit for bit, undefined results and op calls included. */
  original?: Harness;
}

/** Says what a run on the core shows with no target to compare. It is on the hot path, so causes are made once and then reused. */
export class SelfCheck {
  private readonly first = new RunEnd();
  private readonly causes = new Map<string, Cause>();
  private readonly byOp = OP_NAMES.map(missingOpCause);
  private readonly byRow = new Map<number, Cause>();

  constructor(
    private readonly sources: Sources,
    private readonly checks: CoreChecks,
  ) {}

  /** Whether judging runs the core again, which leaves coverage that is not the input's. */
  get runsAgain(): boolean {
    return this.checks.rerun !== undefined;
  }

  private remembered(key: string, make: () => Cause): Cause {
    const cause = this.causes.get(key) ?? make();
    if (this.causes.size > 10_000) this.causes.clear();
    this.causes.set(key, cause);
    return cause;
  }

  describe(thrown: unknown): Thrown {
    return describeThrown(thrown, this.sources);
  }

  private ofThrow(thrown: unknown): Cause {
    const callback = missingCallback(thrown);
    const missingOp = this.byOp.find(({ title }) => title === callback);
    if (missingOp) return missingOp;
    return this.remembered(String(Object(thrown).stack ?? typeof thrown), () =>
      crashCause(thrown instanceof EndlessLoop ? 'hang' : 'crash', this.describe(thrown), true),
    );
  }

  private ofMissingInstruction({ cpu: { insn } }: Harness): Cause {
    const { row } = insn;
    let cause = this.byRow.get(row.index);
    if (!cause) {
      // A row that has a handler is unimplemented only where it would switch tasks.
      cause = missingInstructionCause(row.run ? `${row.names[0]} (task switch)` : row.names[0], row.extension);
      this.byRow.set(row.index, cause);
    }
    return cause;
  }

  /** The cause that the ending shows by itself. */
  ofEnding(harness: Harness, ending: Ending): Cause | undefined {
    switch (ending) {
      case Ending.UnimplementedOp:
        return this.byOp[harness.cpu.op];
      case Ending.UnimplementedInstruction:
        return this.ofMissingInstruction(harness);
      case Ending.Invariant: {
        const text = harness.invariant ?? '';
        return this.remembered(text, () => causeOf('invariant', text, text, text));
      }
      case Ending.Crash:
        return this.ofThrow(harness.thrown);
      default:
        return undefined;
    }
  }

  /** `harness` has just run the input. `runAgain` runs it on another harness. */
  judge(harness: Harness, ending: Ending, runAgain: (harness: Harness) => Ending): Cause | undefined {
    const { rerun, original } = this.checks;
    if (ending < Ending.Invariant && (rerun || original)) {
      this.first.take(harness, ending);
      if (rerun && this.first.divergence(rerun, runAgain(rerun))) return FLAKY_RUN;
      const diverges = original && this.first.divergence(original, runAgain(original));
      if (diverges) return DIVERGENCES[diverges];
    }
    return this.ofEnding(harness, ending);
  }
}

export function lastMnemonic({ cpu }: Harness): string {
  return mnemonicOf(cpu.insn);
}
