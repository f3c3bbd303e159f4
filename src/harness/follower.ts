import type { AddressRange, OpFailure, Registers } from '../case/case.js';
import { type Masks, UPPER_HALF } from '../case/compare.js';
import { type Approximation, CONDITION_SHIFT, type Effects, FlagEffects, STATUS_FLAGS } from '../case/effects.js';
import { NONE } from '../case/flat.js';
import { effectsOf } from '../case/undefined.js';
import { copyInto } from '../platform/copy.js';
import { Mode, Reg, Seg } from '../x86/architecture.js';
import { Check } from '../x86/check.js';
import type { Cpu } from '../x86/cpu.js';
import type { OpName } from '../x86/ops.js';
import { GENERAL_REGISTERS, readSegment } from '../x86/registers.js';
import { modeOf, newState, type State, Word } from '../x86/state.js';
import { Rule } from '../x86/tables/row.js';
import { Fsw } from '../x86/x87-stack.js';
import { AccessLog } from './accesses.js';
import { Ending, type Harness, type Observer, opMask } from './harness.js';
import { modelSpecific, opsOutside } from './model-specific.js';
import type { Trail } from './reference.js';
import { StepRecord } from './step-record.js';

const ALL_MEMORY: AddressRange = { start: 0n, length: 1n << 64n };
const UNLIMITED = 0x3fffffff;
const X87_EVENTS = Fsw.StackFault | Fsw.ErrorSummary;

/** Follows a run, and with it the flow of undefined results. Its fields hold until the next run. */
export class Follower implements Observer, Trail {
  readonly before: State = newState();
  readonly instructions: StepRecord[] = [];
  readonly accesses = new AccessLog();
  steps = 0;
  ending = Ending.Finished;
  vector = NONE;
  check = Check.None;
  x87Events = 0;
  opFails = false;
  failure: OpFailure | undefined;
  lacksSharedOp = false;
  restsOnOps = false;
  hasAbsent = false;
  definedSteps = UNLIMITED;
  modelSpecific: Trail['modelSpecific'];
  /** The flags and condition codes that are undefined at the end. */
  undefinedFlags = 0;
  /** The run never enters 64-bit mode. */
  narrow = false;
  private regs: Registers | undefined;
  private ram: AddressRange[] | undefined;
  private approximations: Approximation[] | undefined;
  private readonly records: StepRecord[] = [];
  /** The last step left a `rep` unfinished, so the next is the same instruction. */
  private continuing = false;
  private wasNarrow = false;
  private readonly sharedMask: number;

  /** `shared` has the ops that the targets take from the case, as the core does. */
  constructor(private readonly shared: readonly OpName[] = []) {
    this.sharedMask = opMask(shared);
  }

  /**
   * An emulator may call an op for its own ends in any instruction, and repeat a string in pieces of any size. So only
   * a failure in the first instruction, and in its first repetition, is sure to find each in the same state.
   */
  private sharedFailure({ host, state, steps }: Harness): OpFailure | undefined {
    const failure = steps === 1 ? host.locatedFailure() : undefined;
    if (!failure?.op || !this.shared.includes(failure.op)) return undefined;
    const repeated = this.instructions[0].row.rules & Rule.Repeatable && state[Reg.Cx * 2] !== this.before[Reg.Cx * 2];
    return repeated ? undefined : failure;
  }

  private spoilMemory(which: NonNullable<Effects['memory']>): void {
    const { accesses } = this;
    const last = accesses.count > 0 ? accesses.access(accesses.count - 1) : undefined;
    this.ram ??= [];
    if (which === 'any') this.ram.push(ALL_MEMORY);
    else if (last) this.ram.push(which === 'written' ? last : { start: last.start + last.length, length: 2n });
  }

  private spoilFields({ insn, effective, is64 }: Cpu, before: State, fields: NonNullable<Effects['fields']>): void {
    const base = is64 && insn.segment < Seg.Fs ? 0n : readSegment(before, insn.segment).base;
    this.ram ??= [];
    for (const [offset, length] of fields) {
      const start = BigInt.asUintN(is64 ? 64 : 32, base + effective.toBigInt() + BigInt(offset));
      this.ram.push({ start, length: BigInt(length) });
      // Outside 64-bit mode a field may go on at address 0.
      if (!is64) this.ram.push({ start: BigInt.asUintN(64, start - (1n << 32n)), length: BigInt(length) });
    }
  }

  private followFlags(reads: number, writes: number, undefinedFlags: number): void {
    if (reads & this.undefinedFlags) this.definedSteps = Math.min(this.definedSteps, this.accesses.step);
    this.undefinedFlags = (this.undefinedFlags & ~writes) | undefinedFlags;
  }

  /** Returns why the step is model-specific, if its effects say so. */
  private followAll(effects: Effects, cpu: Cpu, before: State): string | undefined {
    const { regs, memory, fields, approximations } = effects;
    this.followFlags(effects.reads, effects.writes, effects.undefinedFlags);
    // An undefined register or byte is not followed further: the defined part of the run ends with it.
    if (regs || memory || fields || approximations)
      this.definedSteps = Math.min(this.definedSteps, this.accesses.step + 1);
    if (regs) this.regs = { ...this.regs, ...regs };
    if (memory) this.spoilMemory(memory);
    if (fields) this.spoilFields(cpu, before, fields);
    if (approximations) this.approximations = [...(this.approximations ?? []), ...approximations];
    return effects.modelSpecific;
  }

  stepped(cpu: Cpu, before: State): void {
    const { instructions, accesses } = this;
    const { step } = accesses;
    if (!this.continuing) {
      this.records[step] ??= new StepRecord();
      instructions.push(this.records[step].take(cpu, before));
    }
    const effects = effectsOf(cpu, before, this.continuing);
    this.continuing = cpu.unfinished;
    if (cpu.insn.row.rules & Rule.X87) this.x87Events |= cpu.state[Word.Fsw] & ~before[Word.Fsw] & X87_EVENTS;
    if (cpu.mode === Mode.Long64) this.narrow = false;
    else this.wasNarrow = true;
    let reason: string | undefined;
    if (effects instanceof FlagEffects) this.followFlags(effects.reads, effects.writes, effects.undefinedFlags);
    else reason = this.followAll(effects, cpu, before);
    if (cpu.unfinished) return;
    if (!this.modelSpecific) {
      // When a `rep` overwrites itself, how long the old instruction goes on is up to the CPU.
      const { row, address } = instructions[step];
      const selfModifying = row.rules & Rule.Repeatable && accesses.hasWritten(address, cpu.insn.length);
      reason = selfModifying
        ? 'a string instruction overwrites itself'
        : (reason ?? modelSpecific(cpu, before, this.sharedMask));
      if (reason) this.modelSpecific = { step, reason };
    }
    if (this.sharedMask !== 0 && opsOutside(cpu, before) !== 0) this.restsOnOps = true;
    accesses.step++;
  }

  /** Narrow code need not preserve the upper halves, so they are unknown once it enters 64-bit mode, but for a new level's rsp. */
  private forgetUpperHalves(newStack: boolean): void {
    const { instructions } = this;
    let step = 0;
    while (step < instructions.length && instructions[step].bits === 64) step++;
    const regs = { ...this.regs };
    for (const name of GENERAL_REGISTERS) if (name !== 'rsp' || !newStack) regs[name] = (regs[name] ?? 0n) | UPPER_HALF;
    this.regs = regs;
    while (step < instructions.length && instructions[step].bits !== 64) step++;
    this.definedSteps = Math.min(this.definedSteps, step);
  }

  /** Runs what the harness has loaded, for at most `limit` instructions. The harness must have this as an observer. */
  follow(harness: Harness, limit: number): Ending {
    const { host, cpu, state } = harness;
    const { instructions, accesses } = this;
    copyInto(this.before, state);
    while (instructions.length > 0) instructions.pop();
    accesses.count = accesses.step = this.undefinedFlags = this.x87Events = 0;
    this.regs = this.ram = this.approximations = this.modelSpecific = undefined;
    this.definedSteps = UNLIMITED;
    this.narrow = true;
    this.continuing = this.wasNarrow = this.restsOnOps = false;
    host.accesses = accesses;
    const ending = harness.execute(limit);
    // An input may go on past its limit on instructions, which is no concern of its case.
    this.ending = ending === Ending.Limit && !this.continuing ? Ending.Finished : ending;
    this.steps = harness.steps;
    this.vector = ending === Ending.Exception ? cpu.vector : NONE;
    this.check = ending === Ending.Exception ? cpu.check : Check.None;
    this.opFails = host.failingCall >= 0;
    this.failure = this.opFails && instructions.length > 0 ? this.sharedFailure(harness) : undefined;
    this.lacksSharedOp = ending === Ending.UnimplementedOp && ((this.sharedMask >> cpu.op) & 1) !== 0;
    this.hasAbsent = host.absent.count > 0;
    this.narrow &&= modeOf(state) !== Mode.Long64;
    if (!this.narrow && this.wasNarrow) this.forgetUpperHalves(cpu.cpl !== this.before[Word.Cpl]);
    if (this.definedSteps >= instructions.length) this.definedSteps = UNLIMITED;
    return ending;
  }

  get spoilsMoreThanFlags(): boolean {
    return this.regs !== undefined || this.ram !== undefined || this.approximations !== undefined;
  }

  masks(): Masks {
    const { undefinedFlags, narrow, approximations } = this;
    const regs = { ...this.regs };
    if (undefinedFlags & STATUS_FLAGS) regs.rflags = BigInt(undefinedFlags & STATUS_FLAGS);
    if (undefinedFlags & ~STATUS_FLAGS) regs.fsw = (regs.fsw ?? 0n) | BigInt(undefinedFlags >> CONDITION_SHIFT);
    return { regs, ram: this.ram ?? [], narrow, ...(approximations && { approximations }) };
  }
}
