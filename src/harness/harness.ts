import type { Case } from '../case/case.js';
import { initialState } from '../case/machine.js';
import { runsOfStream } from '../input/block-format.js';
import { Option } from '../input/format.js';
import { Loader } from '../input/load.js';
import { Need, type StreamGrower } from '../input/need.js';
import { NO_LIMITS } from '../input/profile.js';
import { copyInto } from '../platform/copy.js';
import { Overrun } from '../platform/deadline.js';
import { Reg } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { OP_NAMES, type OpName } from '../x86/ops.js';
import { newState, type State } from '../x86/state.js';
import { type OpHooks, withHooks } from './hooks.js';
import { Host } from './host.js';
import { type Invariant, violation } from './invariants.js';
import { type Scout, scoutOf } from './scout.js';
import { WithheldOps } from './withheld.js';

/** The exports of `x86/index.ts`, or of a copy of it. */
export interface Core {
  Cpu: typeof Cpu;
  step(cpu: Cpu): Step;
}

/** Why a run ended. */
export enum Ending {
  /** The stream is used up, or a case has run its steps. */
  Finished,
  /** At the limit on instructions or on repetitions. */
  Limit,
  Exception,
  UnimplementedInstruction,
  UnimplementedOp,
  OpRefused,
  Invariant,
  /** The core threw. */
  Crash,
}

const ENDING_OF_STEP: readonly Ending[] = [
  Ending.Finished,
  Ending.Exception,
  Ending.UnimplementedInstruction,
  Ending.UnimplementedOp,
  Ending.OpRefused,
];

export const INSTRUCTION_LIMIT = NO_LIMITS.maxSteps;
/**
 * A `rep` runs to its end if its count is at most `whole`. With a larger one it is given `trial` repetitions, in which
 * it may still fault or find its match, and then the run ends at the limit.
 */
interface Repetitions {
  whole: number;
  trial: number;
}

const INPUT_REPETITIONS: Repetitions = { whole: 1024, trial: 0 };
const CASE_REPETITIONS: Repetitions = { whole: 1 << 20, trial: 1 << 16 };

export interface Observer {
  /** Called after every step, with the state in which it began. A `rep` may take several steps. */
  stepped(cpu: Cpu, before: State): void;
}

export interface HarnessOptions {
  /** Ops that the host lacks, whatever the input says. */
  without?: readonly OpName[];
  observer?: Observer;
  hooks?: OpHooks<unknown>;
}

export function opMask(names: readonly OpName[]): number {
  return names.reduce((mask, name) => mask | (1 << OP_NAMES.indexOf(name)), 0);
}

/** Runs inputs and cases on a core, and checks the invariants. After a run its fields say what happened. */
export class Harness {
  readonly state: State = newState();
  readonly host = new Host(this.state);
  readonly loader = new Loader(this.state);
  /** After a run that the scout stopped, it is the stand-in's, until the next is loaded. */
  cpu: Cpu;
  /** The state before the last step. */
  readonly before: State = newState();
  /** Instructions that ran to their end, and the one that ended the run by not retiring. */
  steps = 0;
  /** The ops that were missing in the last run, as a mask. */
  withheld = 0;
  /** Where the stream stood as the last instruction began. One that takes nothing from it still needs a byte left. */
  positionAtStep = 0;
  invariant: Invariant | undefined;
  /** What the core threw. */
  thrown: unknown;
  private readonly step: Core['step'];
  private readonly ownCpu: Cpu;
  private readonly scout: Scout | undefined;
  /** Negative if the run has no stalling step. */
  private stepsToStall = -1;
  private readonly observer: Observer | undefined;
  private readonly lacking: number;
  private readonly withheldOps: WithheldOps;
  private repetitions = INPUT_REPETITIONS;

  constructor(core: Core, { without = [], observer, hooks }: HarnessOptions = {}) {
    const ops = hooks ? withHooks(this.host, hooks) : this.host;
    this.withheldOps = new WithheldOps(ops);
    this.cpu = this.ownCpu = new core.Cpu(this.state, ops);
    this.scout = scoutOf(core);
    this.step = this.scout ? this.scouted(core, this.scout) : core.step;
    this.observer = observer;
    this.lacking = opMask(without);
  }

  private scouted(core: Core, scout: Scout): Core['step'] {
    return (cpu) => {
      if (this.stepsToStall-- !== 0) return core.step(cpu);
      this.cpu = scout.standIn(cpu);
      throw new Overrun('a step of this run does not end');
    };
  }

  private consult(scout: Scout, subject: Uint8Array | Case): void {
    this.cpu = this.ownCpu;
    this.stepsToStall = scout.stallingStep(subject, this.lacking);
  }

  private withhold(mask: number): void {
    this.withheld = mask | this.lacking;
    this.withheldOps.set(this.withheld);
  }

  private repetitionsLeftWithin(limit: number): boolean {
    const { addressSize } = this.cpu.insn;
    const count = this.state[Reg.Cx * 2] & (addressSize === 2 ? 0xffff : -1);
    return count >>> 0 <= limit && (addressSize < 8 || this.state[Reg.Cx * 2 + 1] === 0);
  }

  private loop(limit: number): Ending {
    const { cpu, host, before } = this;
    let repetitions = 0;
    for (;;) {
      if (repetitions === 0) {
        // A replay ends at the same place only if the last instruction took some of the stream.
        if (host.position > this.positionAtStep && host.grower?.cut(this.steps, host.position)) host.endStream();
        if (this.steps >= limit) return host.lazyMemory && host.position < host.end ? Ending.Limit : Ending.Finished;
        if (host.lazyMemory && !host.has(Need.Instruction, 1)) return Ending.Finished;
        this.positionAtStep = host.position;
      }
      copyInto(before, this.state);
      host.beginStep();
      const status = this.step(cpu);
      this.invariant = violation(cpu, before, host);
      if (host.cutOff && this.invariant === undefined) return Ending.Finished;
      this.observer?.stepped(cpu, before);
      if (status === Step.Retired && cpu.unfinished && this.invariant === undefined) {
        repetitions += cpu.repeatLimit;
        const { whole, trial } = this.repetitions;
        if (repetitions > trial && !this.repetitionsLeftWithin(whole)) return Ending.Limit;
        // A string that overwrites itself could otherwise go on for ever.
        if (repetitions > whole + trial + cpu.repeatLimit) return Ending.Limit;
        continue;
      }
      repetitions = 0;
      this.steps++;
      if (this.invariant !== undefined) return Ending.Invariant;
      if (status !== Step.Retired) return ENDING_OF_STEP[status];
    }
  }

  /** Runs what was loaded, for at most `limit` instructions. */
  execute(limit: number): Ending {
    this.steps = 0;
    try {
      return this.loop(limit);
    } catch (error) {
      if (error instanceof Overrun) throw error;
      this.thrown = error;
      this.steps++;
      return Ending.Crash;
    }
  }

  /** With a `grower`, `bytes` gains what the run needs beyond `length`, and `host.end` is the new length. */
  loadInput(bytes: Uint8Array, length: number, grower?: StreamGrower): void {
    const { loader, host } = this;
    if (this.scout) this.consult(this.scout, length === bytes.length ? bytes : bytes.subarray(0, length));
    loader.load(bytes, length);
    host.reset(bytes, loader.streamStart, length);
    host.absent.setPages(loader.absentPages, loader.absentCount);
    host.lazyMemory = true;
    this.repetitions = INPUT_REPETITIONS;
    if (loader.hasStream) host.grower = grower;
    host.failingOps = (loader.options & Option.FailingOps) !== 0;
    this.withhold(loader.withheld);
    if (loader.block) this.giveListedMemory(bytes.subarray(loader.streamStart, length));
  }

  private giveListedMemory(stream: Uint8Array): void {
    const { host } = this;
    for (const run of runsOfStream(stream)) host.memory.giveRun(run);
    host.position = host.end;
    host.lazyMemory = false;
    host.grower = undefined;
  }

  /** How many instructions of the loaded input are all of it, where others have `limit`. A block says so itself. */
  wholeOfInput(limit: number): number {
    return this.loader.block?.steps ?? limit;
  }

  loadCase(testCase: Case): void {
    const { host } = this;
    if (this.scout) this.consult(this.scout, testCase);
    const { values = new Uint8Array(0), without = [], failure } = testCase.host ?? {};
    initialState(testCase, this.state);
    host.reset(values, 0, values.length);
    for (const run of testCase.initial.ram) host.memory.giveRun(run);
    host.absent.setRanges(testCase.initial.absent);
    host.lazyMemory = false;
    this.repetitions = CASE_REPETITIONS;
    host.failingOps = false;
    if (failure) host.plan(failure);
    this.withhold(opMask(without));
  }

  runInput(bytes: Uint8Array, length = bytes.length, limit = INSTRUCTION_LIMIT): Ending {
    this.loadInput(bytes, length);
    return this.execute(this.wholeOfInput(limit));
  }

  /** Has the loaded case end at the limit if it repeats more than an input may. One that does not is quick on any target. */
  keepBrief(): void {
    this.repetitions = INPUT_REPETITIONS;
  }

  runCase(testCase: Case): Ending {
    this.loadCase(testCase);
    return this.execute(testCase.steps);
  }
}
