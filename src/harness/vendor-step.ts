import type { Case } from '../case/case.js';
import { applyOverrides, initialState } from '../case/machine.js';
import { Cr0, Flag, Seg } from '../x86/architecture.js';
import { readSegment } from '../x86/registers.js';
import { type State, Word } from '../x86/state.js';
import type { ExecutedInstruction, MemoryAccess, Reference } from './reference.js';

/** One step of a run, as the rules about vendor differences see it. */

/** What the rules need of an instruction's bytes. It works on those that do not decode, too. */
interface Encoding {
  prefixes: Uint8Array;
  /** The REX prefix that counts, or 0. */
  rex: number;
  /** The last of f2 and f3, or 0. */
  repeat: number;
  /** `0x90`, `0x0f84`, or -1 if the bytes end before it. */
  opcode: number;
  modrm: number | undefined;
}

export interface Step extends Encoding {
  testCase: Case;
  run: Reference;
  index: number;
  insn: ExecutedInstruction;
  /** The exception that this step raised on the core. */
  vector: number | undefined;
}

/** It judges from the case and the core's run alone. docs/host-cpu.md gives the evidence under the same phrase. */
export type VendorRule = readonly [phrase: string, applies: (step: Step) => boolean];

const LEGACY_PREFIXES = new Set([0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3]);

export function encodingOf({ bytes, bits }: ExecutedInstruction): Encoding {
  let [at, rex, repeat] = [0, 0, 0];
  for (; at < bytes.length; at++) {
    const isRex = bits === 64 && bytes[at] >> 4 === 4;
    if (!isRex && !LEGACY_PREFIXES.has(bytes[at])) break;
    rex = isRex ? bytes[at] : 0;
    if (bytes[at] === 0xf2 || bytes[at] === 0xf3) repeat = bytes[at];
  }
  const escaped = bytes[at] === 0x0f ? 1 : 0;
  const opcode = at + escaped < bytes.length ? escaped * 0x0f00 + bytes[at + escaped] : -1;
  return { prefixes: bytes.subarray(0, at), rex, repeat, opcode, modrm: bytes.at(at + escaped + 1) };
}

export function stateBefore({ testCase, run, index }: Step): State {
  const earlier = index > 0 ? run.referee.run({ ...testCase, steps: index }).final : undefined;
  return earlier ? applyOverrides(initialState(testCase), earlier) : initialState(testCase);
}

export function overridingBase(step: Step): bigint {
  const override = step.prefixes.findLast((prefix) => prefix === 0x64 || prefix === 0x65);
  return override === undefined ? 0n : readSegment(stateBefore(step), override === 0x64 ? Seg.Fs : Seg.Gs).base;
}

export function isCanonical(address: bigint): boolean {
  return BigInt.asIntN(48, address) === BigInt.asIntN(64, address);
}

export function checksAlignment(state: State): boolean {
  return (
    state[Word.Cpl] === 3 && !!(state[Word.Cr0] & Cr0.AlignmentMask) && !!(state[Word.Rflags] & Flag.AlignmentCheck)
  );
}

export function isOutOfReach({ testCase }: Step, start: bigint, length: number): boolean {
  const ends = [start, start + BigInt(length - 1)].map((address) => BigInt.asUintN(64, address));
  if (!ends.every(isCanonical)) return true;
  return testCase.initial.absent.some((range) => range.start <= ends[1] && ends[0] < range.start + range.length);
}

export function wouldFault(step: Step, start: bigint, length: number): boolean {
  return isOutOfReach(step, start, length) || (start % BigInt(length) !== 0n && checksAlignment(stateBefore(step)));
}

/** Whether `length` bytes from `offset` go past the last offset that 16-bit or 32-bit addresses have. */
export function crossesAddressSize({ insn: { addressSize } }: Step, offset: bigint, length: number): boolean {
  return addressSize < 8 && offset + BigInt(length) > 1n << BigInt(addressSize * 8);
}

export function lastAccess({ run, index }: Step): MemoryAccess | undefined {
  return run.accesses.findLast((access) => access.step === index);
}
