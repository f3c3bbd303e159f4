import type { Case } from '../../case/case.js';
import { applyOverrides } from '../../case/machine.js';
import type { ExecutedInstruction, Reference } from '../../harness/reference.js';
import { encodingOf, isCanonical } from '../../harness/vendor-step.js';
import { bitsOf, Reg, Seg, Vector } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import { readSegment } from '../../x86/registers.js';
import type { State } from '../../x86/state.js';
import { Rule } from '../../x86/tables/row.js';
import { readWide } from '../../x86/wide.js';

/** The addresses that a run uses, and which of them a process can have. */

export const PAGE = 0x1000n;
export const USER_END = 0x7ffffffff000n;
/** `vm.mmap_min_addr`, as distributions set it. */
const LOWEST = 0x10000n;
/** The most that the jump back to the program takes. */
export const EXIT_ROOM = 21n;
const XSAVE_AREA = 832n;
const WIDEST_VECTOR = 32n;

type Ranges = readonly (readonly [start: bigint, end: bigint])[];

/** Where linkers put the program and its heap, and where Linux, QEMU and Valgrind put libraries, stacks and themselves. */
// biome-ignore format: a table
const TAKEN: Record<number, Ranges> = {
  64: [
    [0x100000n, 0x6000000n], [0x58000000n, 0x5b000000n], [0x1000000000n, 0x2000000000n],
    [0x4000000000n, 0x4100000000n], [0x550000000000n, 0x660000000000n], [0x700000000000n, USER_END],
  ],
  32: [[0x100000n, 0xb000000n], [0x3f000000n, 0x41000000n], [0x56000000n, 0x5b000000n], [0xb0000000n, 1n << 32n]],
};

export function pageOf(address: bigint): bigint {
  return address & -PAGE;
}

export function pagesOf(address: bigint, length: bigint, bits: number): bigint[] {
  const pages: bigint[] = [];
  for (let page = pageOf(address); page < address + length; page += PAGE) pages.push(BigInt.asUintN(bits, page));
  return pages;
}

/** Every process faults there. */
function isNeverMapped(page: bigint): boolean {
  return page < LOWEST || page >= USER_END;
}

export function isFree(page: bigint, bits: number): boolean {
  return !isNeverMapped(page) && !TAKEN[bits].some(([start, end]) => page >= start && page < end);
}

/** A process can withhold only whole pages, so one absent byte stands for its page. */
export function isAbsent({ initial }: Case, page: bigint): boolean {
  return initial.absent.some(
    ({ start, length }) => BigInt.asUintN(64, page - start) < length || (length > 0n && pageOf(start) === page),
  );
}

export interface Place {
  /** The same in two runs that differ only in their addresses. */
  key: string;
  kind: 'code' | 'data' | 'end';
  address: bigint;
  length: bigint;
  step: number;
}

export function stateAt({ before, referee, testCase }: Reference, step: number): State {
  const final = step > 0 ? referee.run({ ...testCase, steps: step }).final : undefined;
  return final ? applyOverrides(before.slice(), final) : before;
}

function baseOf({ before }: Reference, insn: ExecutedInstruction): bigint {
  const prefix = encodingOf(insn).prefixes.findLast((byte) => byte === 0x64 || byte === 0x65);
  return prefix ? readSegment(before, prefix === 0x64 ? Seg.Fs : Seg.Gs).base : 0n;
}

/** The whole operand of a masked store or of `xsave`, of which a CPU may touch more than the core does. */
function wholeOperand(run: Reference, step: number): [bigint, bigint] | undefined {
  const insn = run.instructions[step];
  const masked = /^(v?maskmovdqu|maskmovq)$/.test(insn.mnemonic);
  if (!masked && !(insn.row.rules & Rule.Xsave && insn.hasMemory)) return undefined;
  const base = baseOf(run, insn);
  if (!masked) return [BigInt.asUintN(insn.bits, base + insn.offset), XSAVE_AREA];
  const offset = BigInt.asUintN(insn.addressSize * 8, readWide(stateAt(run, step), Reg.Di * 2));
  return [BigInt.asUintN(insn.bits, base + offset), BigInt(insn.row.vectorSize)];
}

/**
 * The pages of a misaligned operand, which the core never reaches. Without them an emulator that lacks the check would
 * fault all the same, and with the same signal.
 */
export function pagesPastCheck(run: Reference): bigint[] {
  const insn = run.instructions[run.instructions.length - 1];
  if (run.check !== Check.Misaligned && run.check !== Check.Misaligned32) return [];
  const length = insn.row.vectorSize > 0 ? WIDEST_VECTOR : XSAVE_AREA;
  return pagesOf(BigInt.asUintN(insn.bits, baseOf(run, insn) + insn.offset), length, insn.bits);
}

/** Where the run ends, or would have gone on but for its exception. */
export function endOf({ final, instructions, testCase }: Reference): bigint {
  const last = instructions[instructions.length - 1];
  if (final?.exception) return last.address + BigInt(last.bytes.length);
  return final?.regs.rip ?? testCase.initial.regs.rip ?? 0n;
}

/** Each instruction once and each access, in order, and then the end. */
export function placesOf(run: Reference): Place[] {
  const places: Place[] = [];
  const seen = new Set<bigint>();
  let next = 0;
  for (const [step, { address, bytes }] of run.instructions.entries()) {
    // The byte after a faulting instruction may be the one that could not be fetched.
    const cutOff = run.vector === Vector.PageFault && step === run.instructions.length - 1;
    const length = BigInt(bytes.length + Number(cutOff));
    const whole = seen.has(address) ? undefined : wholeOperand(run, step);
    if (!seen.has(address) || cutOff) places.push({ key: `${step}`, kind: 'code', address, length, step });
    seen.add(address);
    if (whole) places.push({ key: `${step} whole`, kind: 'data', address: whole[0], length: whole[1], step });
    for (let nth = 0; run.accesses[next]?.step === step; nth++) {
      const { start, length } = run.accesses[next++];
      places.push({ key: `${step} ${nth}`, kind: 'data', address: start, length, step });
    }
  }
  if (!run.final?.exception)
    places.push({ key: 'end', kind: 'end', address: endOf(run), length: 1n, step: run.instructions.length - 1 });
  return places;
}

/** An access that is not canonical faults before any of it is looked up. */
export function pagesOfPlace({ address, length }: Place, bits: number): bigint[] {
  const pages = pagesOf(address, length, bits);
  return pages.every(isCanonical) ? pages : [];
}

/** Whether a process can have this place as the case has it. */
export function isUsable(place: Place, { testCase }: Reference): boolean {
  const bits = bitsOf(testCase.mode);
  return pagesOfPlace(place, bits).every(
    (page) => isFree(page, bits) || (isNeverMapped(page) && (place.kind === 'end' || isAbsent(testCase, page))),
  );
}

/** Whether it would do better elsewhere: data where the jump back belongs, or an end that only a signal can report. */
export function isAwkward({ kind, address, length }: Place, run: Reference): boolean {
  if (kind === 'end') return isNeverMapped(pageOf(address));
  const end = endOf(run);
  return kind === 'data' && address < end + EXIT_ROOM && address + length > end;
}
