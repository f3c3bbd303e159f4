import type { Case } from '../case/case.js';
import { bytesByAddress } from '../case/ram.js';
import { Attr, Cr0, Efer, MAX_INSTRUCTION_LENGTH, Reg, Seg, SystemType, Vector } from '../x86/architecture.js';
import { readSegment } from '../x86/registers.js';
import { limitOf, Word } from '../x86/state.js';
import { Rule } from '../x86/tables/row.js';
import { readWide } from '../x86/wide.js';
import type { Reference } from './reference.js';
import {
  checksAlignment,
  encodingOf,
  isCanonical,
  isOutOfReach,
  lastAccess,
  overridingBase,
  type Step,
  stateBefore,
  type VendorRule,
  wouldFault,
} from './vendor-step.js';
import { VECTOR_RULES } from './vendor-vector.js';
import { X87_RULES } from './vendor-x87.js';

/** Where Intel's and AMD's CPUs are known to differ. docs/host-cpu.md gives the evidence for each rule. */

const LOCK = 0xf0;
const REX_B = 1;
const REX_W = 8;
const GROUP_5 = 0xff;
const ACCESS_BYTE = 5n;
const SYSTEM_SEGMENTS = [SystemType.Ldt, SystemType.Tss, SystemType.BusyTss];
const VEX_OPCODES = [0xc4, 0xc5];
const UD0 = 0x0fff;
const UD1 = 0x0fb9;
/** A SIB byte and a displacement. */
const LONGEST_ADDRESS = 5;
/** For opcodes with invalid forms, the most bytes that a CPU may take after the one at which the core gives up. */
// biome-ignore format: a table
const UNREAD_BYTES = new Map([
  [0x9a, 6], [0xea, 6], [0xd4, 1], [0xd5, 1], [0x82, 7], [0xc6, 1], [0xc7, 4],
  [0x0f71, 1], [0x0f72, 1], [0x0f73, 1], [0x0fba, 1], [0x0fc5, 1],
]);

function isShortConditional(opcode: number): boolean {
  return opcode >> 4 === 7 || (opcode >= 0xe0 && opcode <= 0xe3);
}

function isNearBranch({ opcode, modrm }: Step): boolean {
  if (opcode === GROUP_5) return modrm !== undefined && [2, 4].includes((modrm >> 3) & 7);
  return isShortConditional(opcode) || opcode >> 4 === 0x0f8 || [0xc2, 0xc3, 0xe8, 0xe9, 0xeb].includes(opcode);
}

function fellThrough({ run, index, insn }: Step): boolean {
  const next = run.instructions[index + 1]?.rip ?? run.final?.regs.rip;
  return insn.bytes.at(-1) !== 0 && next === insn.rip + BigInt(insn.bytes.length);
}

/** Intel ignores the prefix. AMD takes a 16-bit displacement, target or return address. */
function narrowBranch(step: Step): boolean {
  if (step.insn.bits !== 64 || !step.prefixes.includes(0x66) || step.rex & REX_W || !isNearBranch(step)) return false;
  if (step.vector === Vector.InvalidOpcode) return false;
  return !(isShortConditional(step.opcode) && fellThrough(step));
}

/** Intel reads two bytes and AMD four, which shows only in the faults. */
function narrowMovsxd(step: Step): boolean {
  if (step.insn.bits !== 64 || step.opcode !== 0x63 || step.insn.operandSize !== 2) return false;
  const access = lastAccess(step);
  if (!access) return false;
  const misaligned = access.start % 4n !== 0n && checksAlignment(stateBefore(step));
  return misaligned || isOutOfReach(step, access.start, 4) !== isOutOfReach(step, access.start, 2);
}

/** The vendors give invalid encodings different lengths, so a page fault or the limit of 15 bytes may come first. */
function invalidAndCutOff(step: Step): boolean {
  const { insn, vector, opcode, prefixes, modrm } = step;
  if (insn.mnemonic !== '(invalid)') return false;
  const prefixedVex = VEX_OPCODES.includes(opcode) && prefixes.length > 0;
  if (vector !== Vector.InvalidOpcode) return opcode === UD0 || opcode === UD1 || prefixedVex;
  const address = modrm !== undefined && modrm < 0xc0 && !prefixes.includes(LOCK) ? LONGEST_ADDRESS : 0;
  const longest = insn.bytes.length + address + (UNREAD_BYTES.get(opcode) ?? 0);
  return longest > MAX_INSTRUCTION_LENGTH || isOutOfReach(step, insn.address, longest);
}

/** The core checks the target before it pushes. AMD pushes first. */
function callWithTwoFaults(step: Step): boolean {
  if (step.insn.mnemonic !== 'call' || step.insn.bits !== 64 || step.vector !== Vector.GeneralProtection) return false;
  const target = step.insn.hasMemory ? lastAccess(step) : undefined;
  if (step.insn.hasMemory && !target) return false;
  return isNearBranch(step) && wouldFault(step, readWide(stateBefore(step), Reg.Sp * 2) - 8n, 8);
}

/** AMD's probe of the final stack pointer is checked for alignment like any access. */
function misalignedEnter(step: Step): boolean {
  if (step.insn.mnemonic !== 'enter' || step.vector === Vector.AlignmentCheck) return false;
  const probe = lastAccess(step);
  return probe !== undefined && probe.start % probe.length !== 0n && checksAlignment(stateBefore(step));
}

/** Intel checks only the sum. AMD also checks the offset before the base of `fs` or `gs` is added. */
function nonCanonicalOffset(step: Step): boolean {
  const base = step.insn.bits === 64 ? overridingBase(step) : 0n;
  if (base === 0n) return false;
  const { testCase } = step;
  // An alignment fault ends the run before the access is noted.
  const unchecked = (): Case => {
    const cr0 = (testCase.initial.regs.cr0 ?? 0n) & ~BigInt(Cr0.AlignmentMask);
    return { ...testCase, initial: { ...testCase.initial, regs: { ...testCase.initial.regs, cr0 } } };
  };
  const { accesses } = step.vector === Vector.AlignmentCheck ? step.run.referee.run(unchecked()) : step.run;
  const own = accesses.filter((access) => access.step === step.index);
  return own.some(({ start, length }) => !isCanonical(start - base) || !isCanonical(start + length - 1n - base));
}

/** With REX.W, Intel reads a 64-bit offset from a far pointer, and AMD a 32-bit one. */
function wideFarPointer({ insn, rex }: Step): boolean {
  const readsPointer = /^(lss|lfs|lgs)$/.test(insn.mnemonic) || (insn.row.rules & Rule.Far && insn.hasMemory);
  return Boolean(readsPointer) && (rex & REX_W) !== 0;
}

/** Intel reads eight bytes of an LDT or TSS descriptor there. AMD reads 16 and ignores the rest, which shows only in faults. */
function narrowSystemDescriptor(step: Step): boolean {
  if (step.insn.bits === 64 || !/^(lldt|ltr|lar|lsl)$/.test(step.insn.mnemonic)) return false;
  const read = step.run.accesses.find((access) => access.step === step.index && access.length === 8n);
  const state = stateBefore(step);
  if (!read || !(state[Word.Efer] & Efer.LongModeActive)) return false;
  const access = bytesByAddress(step.testCase.initial.ram).get(read.start + ACCESS_BYTE) ?? 0;
  if (!SYSTEM_SEGMENTS.includes(access & (Attr.NotSystem | Attr.Type))) return false;
  const endsTable = [Seg.Gdtr, Seg.Ldtr].some((table) => {
    const room = readSegment(state, table).base + BigInt(limitOf(state, table)) + 1n - read.start;
    return room >= 8n && room < 16n;
  });
  return endsTable || isOutOfReach(step, read.start + 8n, 8);
}

const RULES: readonly VendorRule[] = [
  ['66 on a near branch in 64-bit mode', narrowBranch],
  ['16-bit movsxd next to a fault', narrowMovsxd],
  ['pause with REX.B', ({ opcode, repeat, rex }) => opcode === 0x90 && repeat === 0xf3 && (rex & REX_B) !== 0],
  [
    'the opposite repeat prefix on loope or loopne',
    ({ opcode, repeat }) => (opcode === 0xe0 && repeat === 0xf3) || (opcode === 0xe1 && repeat === 0xf2),
  ],
  ['0f 0d with a register', ({ opcode, modrm = 0 }) => opcode === 0x0f0d && modrm >= 0xc0],
  ['an invalid instruction that may be cut off', invalidAndCutOff],
  ['a call whose target and stack both fault', callWithTwoFaults],
  ['enter with a misaligned frame under alignment checks', misalignedEnter],
  ['a non-canonical offset from fs or gs', nonCanonicalOffset],
  ['REX.W on a far pointer', wideFarPointer],
  ['a system descriptor in compatibility mode with no room for a second half', narrowSystemDescriptor],
  ...X87_RULES,
  ...VECTOR_RULES,
];

/** A rule may run the case up to its step, so the later turns of a block's loop are left to triage, which takes them singly. */
const LOOKED_AT = 48;

/** Why Intel and AMD are known to differ on a case, as a short phrase. It does not look at any other result. */
export function vendorDifference(run: Reference): string | undefined {
  const { testCase } = run;
  for (const [index, insn] of run.instructions.entries()) {
    if (index >= LOOKED_AT && index < run.instructions.length - 1 && testCase.blockLength) continue;
    const vector = index === run.instructions.length - 1 ? run.final?.exception?.vector : undefined;
    const { prefixes, rex, repeat, opcode, modrm } = encodingOf(insn);
    const step = { testCase, run, index, insn, vector, prefixes, rex, repeat, opcode, modrm };
    for (const [phrase, applies] of RULES) if (applies(step)) return phrase;
  }
  return undefined;
}
