import type { Case } from '../case/case.js';
import { caseOfState } from '../case/machine.js';
import type { CoreProgram } from '../harness/core-program.js';
import { Ending, Harness, type Observer } from '../harness/harness.js';
import { lift } from '../harness/lift.js';
import { lower } from '../harness/lower.js';
import type { ExecutedInstruction } from '../harness/reference.js';
import { executedInstruction } from '../harness/step-record.js';
import { eachWithin, finishesWithin } from '../platform/deadline.js';
import type { Cpu } from '../x86/cpu.js';
import * as builtIn from '../x86/index.js';
import type { State } from '../x86/state.js';
import { evidenceOf, nameOf } from './evidence.js';
import { type Cause, type Finding, isBug, isInput, type Setup, type Spotted, type Subject } from './finding.js';
import { lastMnemonic, SelfCheck, STALL_MS, STALLED } from './self-check.js';
import { shrink } from './shrink.js';

const SHRINK_MS = 1000;

export interface SpottedInput {
  input: Uint8Array;
  spotted: Spotted;
}

/** Lowering runs the built-in core, which may be the very one that hangs. */
function lowerGuarded(testCase: Case): Uint8Array {
  let input: Uint8Array = new Uint8Array(0);
  finishesWithin(STALL_MS, () => {
    input = lower(testCase);
  });
  return input;
}

class Lister implements Observer {
  instructions: ExecutedInstruction[] = [];

  stepped(cpu: Cpu, before: State): void {
    if (!cpu.unfinished) this.instructions.push(executedInstruction(cpu, before));
  }
}

/** Makes findings of what a core shows by itself: crashes, hangs, broken invariants and missing work. They shrink as inputs. */
export class SelfFindings {
  readonly judge: SelfCheck;
  private readonly harness: Harness;
  private readonly lister = new Lister();
  private readonly listing: Harness;

  constructor(program: CoreProgram, { without, rerun, oracle }: Setup) {
    const core = program.exports;
    this.harness = new Harness(core, { without });
    this.listing = new Harness(core, { without, observer: this.lister });
    this.judge = new SelfCheck(program.sources, {
      rerun: rerun ? new Harness(core, { without }) : undefined,
      original: oracle === 'core' ? new Harness(builtIn, { without }) : undefined,
    });
  }

  private causeOf(subject: Subject): Cause | undefined {
    const run = (harness: Harness): Ending => (isInput(subject) ? harness.runInput(subject) : harness.runCase(subject));
    return this.judge.judge(this.harness, run(this.harness), run);
  }

  spot(subjects: readonly Subject[]): (Spotted | undefined)[] {
    const spotted = new Array<Spotted | undefined>(subjects.length).fill(undefined);
    const note = (index: number, cause: Cause | undefined): void => {
      spotted[index] = cause && { cause, mnemonic: lastMnemonic(this.harness) };
    };
    eachWithin(
      STALL_MS,
      subjects.length,
      (index) => note(index, this.causeOf(subjects[index])),
      (index) => note(index, STALLED),
    );
    return spotted;
  }

  /** Hands over each smaller input that has the cause, since a time limit may stop it anywhere. */
  private shrink(input: Uint8Array, cause: Cause, found: (smaller: Uint8Array) => void): void {
    this.harness.runInput(input);
    const { bytes, length } = this.harness.cpu.insn;
    const shrinking = shrink(input, bytes.slice(0, length));
    for (let turn = shrinking.next(), least = input.length; !turn.done; ) {
      const candidate = turn.value;
      const same = this.causeOf(candidate)?.id === cause.id;
      if (same && candidate.length <= least) {
        least = candidate.length;
        found(candidate);
      }
      turn = shrinking.next(same);
    }
  }

  /** The case of a run that had to be stopped: all that it had touched by then. */
  private stalledCase(input: Uint8Array): Case {
    const { host, steps, state } = this.listing;
    const [ram, absent] = [host.memory.initialRuns(), host.absent.ranges()];
    this.listing.loadInput(input, input.length);
    return caseOfState(state, ram, absent, steps + 1);
  }

  /** Describes an input or case that is known to have this cause, as it is. */
  describe(subject: Subject, { cause, mnemonic }: Spotted): Finding {
    const { listing, lister } = this;
    lister.instructions = [];
    let run: { testCase?: Case; ending: Ending } = { ending: Ending.Crash };
    const runIt = (): void => {
      run = isInput(subject) ? lift(listing, subject) : { testCase: subject, ending: listing.runCase(subject) };
    };
    if (cause === STALLED) finishesWithin(STALL_MS, runIt);
    else runIt();
    if (run.ending === Ending.Crash) lister.instructions.push(executedInstruction(listing.cpu, listing.before));
    const used = isInput(subject) ? subject.subarray(0, listing.host.position + 1) : lowerGuarded(subject);
    const lifted = run.testCase ?? (isInput(subject) ? this.stalledCase(subject) : subject);
    const evidence = evidenceOf(lifted.mode, lister.instructions);
    const testCase = { ...lifted, name: nameOf(evidence) };
    if (run.testCase && run.ending === Ending.Crash && isBug(cause.kind)) {
      const { message, frames } = this.judge.describe(listing.thrown);
      Object.assign(evidence, { message, frames });
    }
    return { cause, mnemonic, input: used, testCase, evidence };
  }

  /**
   * Minimises and describes inputs that are known to have these causes. A time limit costs a thread, so they share one.
   * Those after the first that it left too little time for are missing at the end.
   */
  findingsOf(inputs: readonly SpottedInput[]): Finding[] {
    const best = [inputs[0].input];
    const finished = finishesWithin(SHRINK_MS, () => {
      for (const [at, { input, spotted }] of inputs.entries()) {
        best[at] = input;
        if (spotted.cause === STALLED || spotted.cause.kind === 'flaky') continue;
        this.shrink(input, spotted.cause, (smaller) => {
          best[at] = smaller;
        });
      }
    });
    if (!finished && best.length > 1) best.pop();
    return best.map((input, at) => this.describe(input, inputs[at].spotted));
  }
}
