import type { AddressRange, Exception, RamRun } from '../../case/case.js';
import { type FlatCase, NO_PORTS, NONE } from '../../case/flat.js';
import { applyOverrides } from '../../case/machine.js';
import { MODE_NAMES, Mode, type ModeName, SEGMENT_NAMES, type SegmentName, Vector } from '../../x86/architecture.js';
import { Access } from '../../x86/ops.js';
import { readSegment, type Segment } from '../../x86/registers.js';
import { type State, Word } from '../../x86/state.js';
import { joinHalves, writeWide } from '../../x86/wide.js';
import type { FlatResult } from '../flat.js';
import type { Machine, MachineOps } from './define.js';
import { CaseMemory } from './memory.js';
import { CaseOps, type FailedOp } from './ops.js';
import type { RegisterValues, Regs } from './register-values.js';

/** Unwinds the emulator when a case ends early. It is no `Error`, which would collect a stack each time. */
export const END_OF_CASE = Object.freeze({ emufuzz: 'the case has ended, so let this through' });

const MAX_WRITTEN = 1 << 18;
const ACCESS_OF = { fetch: Access.Fetch, read: Access.Read, cmpxchg: Access.Write, flushLine: Access.Read };

/** The halves of the address of the access that is under way. */
const start = new Int32Array(2);

export class CaseMachine implements Machine {
  /** Few emulators want the lists, so they are made on demand. As own properties, they survive `{ ...machine }`. */
  private static readonly ramOnDemand = {
    enumerable: true,
    get(this: CaseMachine): readonly RamRun[] {
      this.runs ??= this.flat.ram.runs();
      return this.runs;
    },
  };
  private static readonly absentOnDemand = {
    enumerable: true,
    get(this: CaseMachine): readonly AddressRange[] {
      this.ranges ??= this.flat.absent.ranges();
      return this.ranges;
    },
  };

  readonly mode: ModeName;
  readonly cpl: number;
  readonly steps: number;
  readonly blockLength: number;
  readonly regs: Regs;
  declare readonly ram: readonly RamRun[];
  declare readonly absent: readonly AddressRange[];
  /** As the emulator gave it, unchecked. */
  exception: Exception | undefined;
  private readonly memory: CaseMemory;
  private runs: RamRun[] | undefined;
  private ranges: AddressRange[] | undefined;
  private segments: Record<SegmentName, Segment> | undefined;
  private verdict: FlatResult['outcome'];
  private caseOps: CaseOps | undefined;
  private table: Partial<MachineOps> | undefined;
  private refused = false;

  constructor(
    private readonly flat: FlatCase,
    private readonly before: State,
    private readonly registers: RegisterValues,
  ) {
    this.mode = MODE_NAMES[flat.mode];
    this.cpl = before[Word.Cpl];
    this.steps = flat.steps;
    this.blockLength = flat.blockLength;
    this.regs = registers.load(before);
    this.memory = new CaseMemory(flat);
    Object.defineProperty(this, 'ram', CaseMachine.ramOnDemand);
    Object.defineProperty(this, 'absent', CaseMachine.absentOnDemand);
  }

  get segs(): Record<SegmentName, Segment> {
    this.segments ??= Object.fromEntries(
      SEGMENT_NAMES.map((name, seg) => [name, readSegment(this.before, seg)]),
    ) as Record<SegmentName, Segment>;
    return this.segments;
  }

  get ops(): Partial<MachineOps> {
    this.caseOps ??= new CaseOps(
      this,
      {
        load: (address, length, op) => this.faultOn(address, length, ACCESS_OF[op]) ?? this.load(length),
        store: (address, bytes) => this.store(address, bytes),
      },
      this.flat.host,
    );
    this.table ??= this.caseOps.table();
    return this.table;
  }

  /** The high half of the address of a byte of the access. Outside 64-bit mode, addresses wrap at 4 GiB. */
  private highHalf(index: number): number {
    const carries = (start[0] >>> 0) + index >= 2 ** 32 && (this.flat.mode === Mode.Long64 || start[1] !== 0);
    return carries ? (start[1] + 1) | 0 : start[1];
  }

  /** Starts an access, and returns its page fault unless all its bytes are there. */
  private faultOn(address: bigint, length: number, access: Access): Exception | undefined {
    writeWide(start, 0, BigInt(address));
    // A negative address has wrapped too.
    if (this.flat.mode !== Mode.Long64 && address < 0) start[1] = 0;
    if (this.flat.absent.count === 0) return undefined;
    for (let index = 0; index < length; index++) {
      if (!this.memory.isAbsent((start[0] + index) | 0, this.highHalf(index))) continue;
      this.regs.cr2 = joinHalves(start[0] + index, this.highHalf(index));
      // The code of a fetch depends on paging, which a case leaves open.
      if (access === Access.Fetch) return { vector: Vector.PageFault };
      return { vector: Vector.PageFault, error: access | (this.cpl === 3 ? Access.User : 0) };
    }
    return undefined;
  }

  /** The bytes of the access that has been started. */
  private load(length: number): Uint8Array {
    const bytes = new Uint8Array(length > 0 ? Math.ceil(Number(length)) : 0);
    for (let index = 0; index < bytes.length; index++)
      bytes[index] = this.memory.get((start[0] + index) | 0, this.highHalf(index));
    return bytes;
  }

  private store(address: bigint, bytes: ArrayLike<number>): Exception | undefined {
    if (this.memory.writtenCount > MAX_WRITTEN) this.skip('touches too much memory');
    const fault = this.faultOn(address, bytes.length, Access.Write);
    for (let index = 0; !fault && index < bytes.length; index++)
      this.memory.set((start[0] + index) | 0, this.highHalf(index), bytes[index] & 0xff);
    return fault;
  }

  private endOn(fault: Exception | undefined): undefined {
    if (fault) this.raise(fault.vector, fault.error);
  }

  // Arrow functions, so that a module may take them out of the machine.
  readonly fetch = (address: bigint, length: number): Uint8Array =>
    this.endOn(this.faultOn(address, length, Access.Fetch)) ?? this.load(length);

  readonly read = (address: bigint, length: number): Uint8Array =>
    this.endOn(this.faultOn(address, length, Access.Read)) ?? this.load(length);

  readonly write = (address: bigint, bytes: ArrayLike<number>): void => this.endOn(this.store(address, bytes));

  readonly missing = (op: string): never => {
    this.verdict = { kind: 'unimplemented-op', op: String(op) };
    throw END_OF_CASE;
  };

  readonly raise = (vector: number, error?: number): never => {
    this.exception = error === undefined ? { vector } : { vector, error };
    throw END_OF_CASE;
  };

  readonly unimplemented = (): never => {
    this.decline();
    throw END_OF_CASE;
  };

  readonly skip = (reason: string): never => {
    this.verdict = { kind: 'skipped', reason: String(reason) };
    throw END_OF_CASE;
  };

  passOn({ exception }: FailedOp): void {
    this.exception = exception;
    this.refused = !exception;
  }

  decline(): void {
    this.verdict = { kind: 'unimplemented-instruction' };
  }

  /** Throws a `TypeError` if the emulator left something other than a bigint in a register. */
  finish(result: FlatResult): void {
    const { final } = result;
    result.outcome = this.verdict;
    if (this.verdict) return;
    const after = this.before.slice();
    this.registers.store(this.regs, after);
    if (this.segments) applyOverrides(after, { regs: {}, segs: this.segments });
    final.changes.between(this.before, after);
    this.memory.listChanges(final.ram);
    final.ports = this.caseOps?.ports ?? NO_PORTS;
    final.metFailure = this.caseOps?.metFailure ?? false;
    final.refused = this.refused;
    final.vector = Number(this.exception?.vector ?? NONE);
    final.error = Number(this.exception?.error ?? NONE) | 0;
  }
}
