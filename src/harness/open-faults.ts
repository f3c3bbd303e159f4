import type { Case, Exception, Registers } from '../case/case.js';
import { Cr0, Flag, hasErrorCode, MAX_INSTRUCTION_LENGTH, Reg, Vector } from '../x86/architecture.js';
import { Check } from '../x86/check.js';
import { Step } from '../x86/cpu.js';
import { Repeat } from '../x86/decode/instruction.js';
import * as core from '../x86/index.js';
import { Access, type OpName } from '../x86/ops.js';
import { GENERAL_REGISTERS } from '../x86/registers.js';
import { newState, Word } from '../x86/state.js';
import { virtualInterruptDue } from '../x86/step.js';
import { NO_ROW } from '../x86/tables/index.js';
import { Rule } from '../x86/tables/row.js';
import { VectorRule } from '../x86/tables/vector-rule.js';
import { readWide } from '../x86/wide.js';
import { Ending, Harness } from './harness.js';
import type { OpHooks } from './hooks.js';

/**
 * What the manual leaves open about a fault. It ranks the faults of fetching, decoding and executing, and leaves the
 * order within each class to the CPU (volume 3, "Priority among simultaneous exceptions and interrupts").
 */
export interface OpenFault {
  /** The other exceptions that are due. */
  rivals: Exception[];
  /** For each register that the fault may leave in two ways, the value that the core does not leave. */
  otherValues: Registers;
}

const SEGMENT_CHECKS = new Set([Check.Canonical, Check.Unusable, Check.Type, Check.Limit]);
const ALIGNMENT_CHECKS = new Set([Check.Misaligned, Check.Misaligned32, Check.AlignmentCheck]);
/** Checks of descriptors are not among these: the manual's pseudo-code gives their order. */
const UNORDERED_CHECKS = new Set([
  Check.Privilege,
  Check.Port,
  Check.BranchLimit,
  Check.BranchCanonical,
  Check.Pending,
]);
const PREFIXES = /^(f[023]|6[4-7]|[23][6e])*/;
const LONG_PREFIXES = /^(f[023]|6[4-7]|[23][6e]|4.)*/;
const X87_OPCODES = /^d[89a-f]/;
const VECTOR_OPCODES = /^(c[45]|0f(1[0-7]|2[89a-f]|3[8a]|[5-7d-f]|c[24-6]|ae))/;
const PROTECTION_FAULT: Exception = { vector: Vector.GeneralProtection, error: 0 };

function exceptionOf(vector: number, error: number): Exception {
  return hasErrorCode(vector) ? { vector, error } : { vector };
}

/** Lets a step go on past each fault that has no rank, and notes those that are due whatever the lost data was. */
class FaultCollector implements OpHooks<void> {
  readonly ops: OpName[] = ['read', 'write', 'cmpxchg'];
  due: Exception[] = [];
  /** The stack pointer at each access that faulted. */
  stackAtFaults: number[] = [];
  /** The access that is about to be made, or the one that was made last, has failed its segment's checks. */
  private nextUntranslated = false;
  private untranslated = false;
  private inTable = false;
  /** A table was reached after a fault, by a path that may rest on lost data. */
  private astray = false;

  constructor(private readonly harness: () => Harness) {}

  reset(): void {
    this.due = [];
    this.stackAtFaults = [];
    this.nextUntranslated = this.untranslated = this.inTable = this.astray = false;
  }

  enter(_: OpName, args: readonly unknown[]): void {
    this.untranslated = this.nextUntranslated;
    this.nextUntranslated = false;
    this.inTable = ((args[3] as Access) & Access.System) !== 0;
    this.astray ||= this.inTable && this.due.length > 0;
  }

  leave(): void {}

  readonly passesOver = (vector: number, error: number, check: Check): boolean => {
    const ofPage = vector === Vector.PageFault;
    if (this.astray || (ofPage && this.inTable)) return false;
    if (ofPage || SEGMENT_CHECKS.has(check) || ALIGNMENT_CHECKS.has(check)) {
      this.stackAtFaults.push(this.harness().state[Reg.Sp * 2]);
      this.nextUntranslated ||= SEGMENT_CHECKS.has(check);
      // Segments are checked before pages, so one access cannot choose between them.
      if (!(ofPage && this.untranslated)) this.due.push(exceptionOf(vector, error));
      return true;
    }
    // The store of `vcvtps2ph` comes after its arithmetic, and may fault whatever that gives.
    if (check === Check.Unmasked) return this.stackAtFaults.length === 0;
    const generalDetect = vector === Vector.Debug && (this.harness().cpu.insn.row.rules & Rule.DebugAlias) !== 0;
    if (!UNORDERED_CHECKS.has(check) && vector !== Vector.BoundRange && !generalDetect) return false;
    if (this.stackAtFaults.length === 0) this.due.push(exceptionOf(vector, error));
    return true;
  };
}

export class OpenFaults {
  private readonly collector = new FaultCollector(() => this.harness);
  private readonly harness: Harness = new Harness(core, { hooks: this.collector });
  /** The state before the last instruction, and after its fault. */
  private readonly before = newState();
  private readonly faulted = newState();

  /** Takes the step that faulted once more. Of a `rep` that is the one repetition. */
  private rivalsInExecuting(): Exception[] {
    const { cpu } = this.harness;
    const { repeatLimit } = cpu;
    this.collector.reset();
    cpu.passesOver = this.collector.passesOver;
    cpu.repeatLimit = 1;
    try {
      core.step(cpu);
    } finally {
      cpu.passesOver = undefined;
      cpu.repeatLimit = repeatLimit;
    }
    return this.collector.due;
  }

  /** The faults of fetching an instruction of `length` bytes. A CPU may ask for the 16th before it gives up. */
  private faultsOfLength(testCase: Case, address: bigint, length: number): Exception[] {
    const { cpu } = this.harness;
    const bytes = new Uint8Array(MAX_INSTRUCTION_LENGTH);
    cpu.status = Step.Retired;
    cpu.fetcher.begin();
    for (let at = 0; at < Math.min(length, MAX_INSTRUCTION_LENGTH); at++)
      if (!cpu.fetcher.fetch(bytes, at, 1)) return [exceptionOf(cpu.vector, cpu.error)];
    if (length <= MAX_INSTRUCTION_LENGTH) return [];
    const beyond = address + BigInt(MAX_INSTRUCTION_LENGTH);
    const absent = testCase.initial.absent.some(({ start, length }) => beyond >= start && beyond < start + length);
    return absent ? [PROTECTION_FAULT, { vector: Vector.PageFault }] : [PROTECTION_FAULT];
  }

  /** #NM is of one class with #UD, and is due on an opcode of the x87 or the vector units whatever follows it. */
  private lacksCoprocessor(): boolean {
    const { bytes, length } = this.harness.cpu.insn;
    const code = Buffer.from(bytes.subarray(0, length)).toString('hex');
    const prefixes = this.harness.cpu.is64 ? LONG_PREFIXES : PREFIXES;
    const opcode = code.replace(prefixes, '');
    const cr0 = this.before[Word.Cr0];
    if (X87_OPCODES.test(opcode)) return (cr0 & (Cr0.TaskSwitched | Cr0.Emulation)) !== 0;
    return VECTOR_OPCODES.test(opcode) && (cr0 & Cr0.TaskSwitched) !== 0;
  }

  private rivalsInDecoding(testCase: Case, address: bigint): Exception[] {
    const { check, decoder, insn } = this.harness.cpu;
    const { invalid, lengthless, unread } = decoder.refusal;
    const tooLong = check === Check.TooLong;
    // A field that ends beyond the limit of `cs` may start on an absent page.
    const longest = tooLong || check === Check.Fetch ? MAX_INSTRUCTION_LENGTH + 1 : insn.length + unread;
    const rivals = this.faultsOfLength(testCase, address, longest);
    if (this.lacksCoprocessor()) rivals.push({ vector: Vector.DeviceNotAvailable });
    return lengthless || (invalid && tooLong) ? [...rivals, { vector: Vector.InvalidOpcode }] : rivals;
  }

  /** The manual's own example of a fault that changes registers. Any of them whose slot can be read may be loaded. */
  private poppedValues(): Registers {
    const size = this.harness.cpu.insn.operandSize;
    const lost = this.collector.stackAtFaults.map((top) => Reg.Di - ((top - this.before[Reg.Sp * 2]) & 0xffff) / size);
    const values: Registers = {};
    for (let register = Reg.Ax; register <= Reg.Di; register++) {
      if (register !== Reg.Sp && !lost.includes(register))
        values[GENERAL_REGISTERS[register]] = readWide(this.harness.state, register * 2);
    }
    return values;
  }

  /** Whether a `rep` with 32-bit addresses has cleared the upper halves when its first element faults is not specified. */
  private otherUpperHalves(): Registers {
    const { insn, is64 } = this.harness.cpu;
    if (
      !is64 ||
      insn.addressSize !== 4 ||
      insn.repeat === Repeat.None ||
      this.faulted[Reg.Cx * 2] !== this.before[Reg.Cx * 2]
    )
      return {};
    const [name] = insn.row.names;
    const used = [Reg.Cx];
    if (/^(movs|cmps|lods|outs)/.test(name)) used.push(Reg.Si);
    if (/^(movs|cmps|stos|scas|ins)/.test(name)) used.push(Reg.Di);
    const values: Registers = {};
    for (const register of used) {
      const whole = readWide(this.before, register * 2);
      values[GENERAL_REGISTERS[register]] = this.faulted[register * 2 + 1] === 0 ? whole : BigInt.asUintN(32, whole);
    }
    return values;
  }

  /**
   * What is open about the fault that ends a case's run under `variants`. `step` is the index of the instruction that
   * raises it, and `address` where that lies.
   */
  at(testCase: Case, variants: number, step: number, address: bigint): OpenFault {
    const { rivals, otherValues } = this.ofInstruction(testCase, variants, step, address);
    const flags = this.faulted[Word.Rflags];
    // Delivering a fault pushes RF as 1 and then clears it, so nothing shows whether it was still set.
    return {
      rivals,
      otherValues: flags & Flag.Resume ? { ...otherValues, rflags: BigInt(flags ^ Flag.Resume) } : otherValues,
    };
  }

  private ofInstruction(testCase: Case, variants: number, step: number, address: bigint): OpenFault {
    const { cpu, state } = this.harness;
    cpu.variants = variants;
    this.harness.loadCase(testCase);
    this.harness.execute(step);
    this.before.set(state);
    this.faulted.fill(0);
    if (this.harness.execute(1) !== Ending.Exception || cpu.trapped) return { rivals: [], otherValues: {} };
    this.faulted.set(state);
    // It is due before the fetch, which the core makes first so as to know the instruction.
    if (virtualInterruptDue(cpu)) return { rivals: [PROTECTION_FAULT], otherValues: {} };
    const { row } = cpu.insn;
    if (row === NO_ROW) return { rivals: this.rivalsInDecoding(testCase, address), otherValues: {} };
    // A gather delivers its faults in the order of its elements.
    if (row.vectorRules & VectorRule.vsib) return { rivals: [], otherValues: {} };
    const ofString = row.rules & Rule.Repeatable ? this.otherUpperHalves() : {};
    const unmasked = cpu.check === Check.Unmasked;
    const rivals = this.rivalsInExecuting();
    if (unmasked && rivals.length > 0) return { rivals, otherValues: { mxcsr: BigInt(this.before[Word.Mxcsr]) } };
    return { rivals, otherValues: row.names[0] === 'popa' ? this.poppedValues() : ofString };
  }
}
