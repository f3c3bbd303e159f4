import type { AddressRange, Case, Exception, Final, RamRun } from '../../case/case.js';
import { applyOverrides, changesBetween, initialState } from '../../case/machine.js';
import { type ModeName, SEGMENT_NAMES, type SegmentName, Vector } from '../../x86/architecture.js';
import { Access } from '../../x86/ops.js';
import { REGISTERS, type RegisterName, readRegister, readSegment, type Segment } from '../../x86/registers.js';
import type { State } from '../../x86/state.js';
import type { Outcome } from '../target.js';
import type { Machine } from './define.js';

/** Unwinds the emulator when a case ends early. It is no `Error`, which would collect a stack each time. */
export const END_OF_CASE = Object.freeze({ emufuzz: 'the case has ended, so let this through' });

const MAX_WRITTEN = 1 << 18;
const LAST_32 = 0xffffffffn;

export class CaseMachine implements Machine {
  readonly mode: ModeName;
  readonly cpl: number;
  readonly steps: number;
  readonly regs = {} as Record<RegisterName, bigint>;
  readonly ram: readonly RamRun[];
  readonly absent: readonly AddressRange[];
  private readonly before: State;
  private readonly written = new Map<bigint, number>();
  private segments: Record<SegmentName, Segment> | undefined;
  private exception: Exception | undefined;
  private verdict: Outcome | undefined;

  constructor(testCase: Case) {
    ({ mode: this.mode, cpl: this.cpl, steps: this.steps } = testCase);
    ({ ram: this.ram, absent: this.absent } = testCase.initial);
    this.before = initialState(testCase);
    for (const register of REGISTERS) this.regs[register.name] = readRegister(this.before, register);
  }

  get segs(): Record<SegmentName, Segment> {
    this.segments ??= Object.fromEntries(
      SEGMENT_NAMES.map((name, seg) => [name, readSegment(this.before, seg)]),
    ) as Record<SegmentName, Segment>;
    return this.segments;
  }

  /** The address of each byte, once all are known to be there. Outside 64-bit mode they wrap at 4 GiB. */
  private reach(address: bigint, length: number, access: Access): bigint[] {
    const first = BigInt(address);
    const bits = this.mode !== 'long64' && first <= LAST_32 ? 32 : 64;
    const addresses: bigint[] = [];
    for (let index = 0; index < length; index++) {
      const at = BigInt.asUintN(bits, first + BigInt(index));
      if (this.absent.some((range) => at >= range.start && at - range.start < range.length)) {
        this.regs.cr2 = at;
        // The code of a fetch depends on paging, which a case leaves open.
        this.raise(Vector.PageFault, access === Access.Fetch ? undefined : access | (this.cpl === 3 ? Access.User : 0));
      }
      addresses.push(at);
    }
    return addresses;
  }

  private byteAt(address: bigint): number {
    const run = this.ram.findLast((each) => address >= each.address && address - each.address < each.bytes.length);
    return this.written.get(address) ?? run?.bytes[Number(address - run.address)] ?? 0;
  }

  // Arrow functions, so that a module may take them out of the machine.
  readonly fetch = (address: bigint, length: number): Uint8Array =>
    new Uint8Array(this.reach(address, length, Access.Fetch).map((at) => this.byteAt(at)));

  readonly read = (address: bigint, length: number): Uint8Array =>
    new Uint8Array(this.reach(address, length, Access.Read).map((at) => this.byteAt(at)));

  readonly write = (address: bigint, bytes: ArrayLike<number>): void => {
    if (this.written.size > MAX_WRITTEN) this.skip('touches too much memory');
    for (const [index, at] of this.reach(address, bytes.length, Access.Write).entries()) {
      this.written.set(at, bytes[index] & 0xff);
    }
  };

  readonly raise = (vector: number, error?: number): never => {
    this.exception = error === undefined ? { vector } : { vector, error };
    throw END_OF_CASE;
  };

  readonly unimplemented = (): never => {
    this.verdict = { kind: 'unimplemented-instruction' };
    throw END_OF_CASE;
  };

  readonly skip = (reason: string): never => {
    this.verdict = { kind: 'skipped', reason: String(reason) };
    throw END_OF_CASE;
  };

  private writtenRuns(): RamRun[] {
    const runs: { address: bigint; bytes: number[] }[] = [];
    for (const [address, byte] of [...this.written].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const last = runs.at(-1);
      if (last && last.address + BigInt(last.bytes.length) === address) last.bytes.push(byte);
      else runs.push({ address, bytes: [byte] });
    }
    return runs.map(({ address, bytes }) => ({ address, bytes: new Uint8Array(bytes) }));
  }

  /** Throws a `TypeError` if the emulator left something other than a bigint in a register. */
  outcome(): Outcome {
    if (this.verdict) return this.verdict;
    for (const { name } of REGISTERS) {
      const type = typeof this.regs[name];
      if (type !== 'bigint') throw new TypeError(`regs.${name} must be a bigint, not ${type}`);
    }
    const after = applyOverrides(this.before.slice(), { regs: this.regs, segs: this.segments ?? {} });
    const final: Final = { ...changesBetween(this.before, after), ram: this.writtenRuns() };
    if (this.exception) final.exception = this.exception;
    return { kind: 'ran', final };
  }
}
