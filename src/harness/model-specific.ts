import { Attr, Cr0, Flag, Mode, PAGE_SIZE, Reg, Seg, Vector } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { Repeat } from '../x86/decode/instruction.js';
import { Op } from '../x86/ops.js';
import { attrOf, limitOf, SegmentWord, type State, segmentWord, Word } from '../x86/state.js';
import { byRow } from '../x86/tables/by-row.js';
import { OperandKind } from '../x86/tables/operand.js';
import { Rule } from '../x86/tables/row.js';
import { isPending } from '../x86/x87-stack.js';

/** Once past their checks of privilege, these reach something that each CPU model or platform has its own of. */
const OUTSIDE: readonly (readonly [RegExp, ...Op[]])[] = [
  [/^cpuid$/, Op.Cpuid],
  [/^(rdmsr|rdpid)$/, Op.ReadMsr],
  [/^wrmsr$/, Op.WriteMsr],
  [/^rdtsc$/, Op.ReadTsc],
  [/^rdtscp$/, Op.ReadTsc, Op.ReadMsr],
  [/^rdpmc$/, Op.ReadPmc],
  [/^(rdrand|rdseed)$/, Op.Random],
  [/^xgetbv$/, Op.ReadXcr],
  [/^xsetbv$/, Op.WriteXcr],
  [/^in(s[bw])?$/, Op.ReadIo],
  [/^out(s[bw])?$/, Op.WriteIo],
  [/^hlt$/, Op.Halt],
  [/^(invd|wbinvd|wbnoinvd)$/, Op.FlushCaches],
];
/** Bits 6 to 15 exist on every CPU but the oldest, and AMD adds bit 17. */
const MXCSR_AMD = 1 << 17;
const BREAKPOINT_ENABLES = 0xff;

const opsOfRow = byRow(({ names }) => {
  const [, ...ops] = OUTSIDE.find(([pattern]) => pattern.test(names[0])) ?? [];
  return ops.reduce((mask: number, op) => mask | (1 << op), 0);
});
const loadsMxcsr = byRow(({ names }) => /^(v?ldmxcsr|f?xrstor)$/.test(names[0]));

/** As a mask, the ops through which the step depends on the CPU model or platform. */
export function opsOutside({ insn }: Cpu, before: State): number {
  const { row } = insn;
  if (row.rules & Rule.Privileged && before[Word.Cpl] !== 0) return 0;
  const kind = row.operands[0]?.kind;
  if (kind === OperandKind.Debug) return 1 << Op.WriteDr;
  return kind === OperandKind.Control && insn.reg !== 2 ? 1 << Op.WriteCr : opsOfRow(row);
}

function byInstruction(cpu: Cpu, before: State, shared: number): string | undefined {
  const { row } = cpu.insn;
  if (row.rules & Rule.NotIntel) return 'an instruction of another vendor';
  if (row.rules & Rule.Needs64 && cpu.mode !== Mode.Long64) return 'an instruction of another vendor';
  if (row.rules & Rule.Privileged && before[Word.Cpl] !== 0) return undefined;
  if (opsOutside(cpu, before) & ~shared) return 'the result depends on the CPU model or platform';
  if (loadsMxcsr(row) && cpu.a.lo & MXCSR_AMD) return 'the result depends on the CPU model or platform';
  const undefinedRepeat = cpu.insn.repeat === Repeat.WhileNotEqual && /^(movs|stos|lods)/.test(row.names[0]);
  return undefinedRepeat && row.rules & Rule.Repeatable ? 'repne on an instruction that does not compare' : undefined;
}

function isNearTop(offset: number): boolean {
  return offset < 0 && offset > -512;
}

function isFlat(state: State, seg: Seg): boolean {
  return limitOf(state, seg) === 0xffffffff;
}

/** The manual lets an access that runs past 4 GiB in a 4 GiB segment either fault or wrap. */
function mayWrap(cpu: Cpu, before: State): boolean {
  if (cpu.mode === Mode.Long64 || cpu.status !== Step.Exception) return false;
  if (cpu.vector !== Vector.GeneralProtection && cpu.vector !== Vector.StackFault) return false;
  if (!isNearTop(cpu.linear.lo) && !isNearTop(cpu.startRip.lo)) return false;
  return isFlat(before, Seg.Cs) || isFlat(before, Seg.Ss) || isFlat(before, Seg.Es) || isFlat(before, cpu.insn.segment);
}

/** A 32-bit push or pop of a selector may touch two bytes or four, and only the other two would fault. */
function mayTouchPadding({ insn }: Cpu, before: State): boolean {
  if (insn.operandSize !== 4 || insn.row.operands[0]?.kind !== OperandKind.FixedSegment) return false;
  const slot = insn.row.names[0] === 'push' ? before[Reg.Sp * 2] - 4 : before[Reg.Sp * 2];
  const offset = (attrOf(before, Seg.Ss) & Attr.Big ? slot : slot & 0xffff) >>> 0;
  const nearLimit = Math.abs(offset - limitOf(before, Seg.Ss)) < 4;
  const start = before[segmentWord(Seg.Ss) + SegmentWord.Base] + offset;
  const misaligned = (before[Word.Rflags] & Flag.AlignmentCheck) !== 0 && start % 4 !== 0;
  return nearLimit || misaligned || (start & (PAGE_SIZE - 1)) > PAGE_SIZE - 4;
}

/** The manual leaves #AC open for 16 and 32 bytes. Narrower operands raise it, and masked moves never do. */
function mayCheckVector({ insn: { row, hasMemory } }: Cpu): boolean {
  if (!(row.rules & Rule.Unaligned)) return false;
  if (!(row.rules & Rule.Avx)) return true;
  if (!hasMemory) return row.names[0] === 'vmaskmovdqu';
  const wide = row.operands.some(({ kind, width }) => kind === OperandKind.XmmOrMemory && width >= 16);
  return wide && !row.names[0].includes('maskmov');
}

function isUnwritable(state: State, seg: Seg): boolean {
  return (attrOf(state, seg) & (Attr.Present | Attr.ReadWrite)) === Attr.Present;
}

/** Real mode keeps the types that protected mode left, and the manual says only that they must be left writable. */
function hasLeftoverType({ mode, insn }: Cpu, before: State): boolean {
  if (mode !== Mode.Real) return false;
  return isUnwritable(before, Seg.Ss) || isUnwritable(before, Seg.Es) || isUnwritable(before, insn.segment);
}

/** The rows that `mayTouchPadding` and `byInstruction` are about. They are few, and the others are spared the questions. */
const isDelicate = byRow((row) => {
  const kind = row.operands[0]?.kind;
  const namesSystem = kind === OperandKind.Debug || kind === OperandKind.Control || kind === OperandKind.FixedSegment;
  const byRules = (row.rules & (Rule.NotIntel | Rule.Needs64 | Rule.Repeatable)) !== 0;
  return namesSystem || byRules || opsOfRow(row) !== 0 || loadsMxcsr(row);
});

/** Why two correct CPUs may differ on the step that the core just took, if they may. Both have the `shared` ops. */
export function modelSpecific(cpu: Cpu, before: State, shared = 0): string | undefined {
  if (before[Word.Dr7] & BREAKPOINT_ENABLES) return 'the core has no hardware breakpoints';
  if (mayWrap(cpu, before)) return 'an access may wrap at 4 GiB';
  const delicate = isDelicate(cpu.insn.row);
  if (delicate && mayTouchPadding(cpu, before)) return 'a selector on the stack may take two bytes or four';
  if (hasLeftoverType(cpu, before)) return 'a read-only or execute-only segment in real mode';
  const checksAlignment =
    before[Word.Cpl] === 3 && before[Word.Cr0] & Cr0.AlignmentMask && before[Word.Rflags] & Flag.AlignmentCheck;
  const { row } = cpu.insn;
  const unreported = isPending(before) && !(before[Word.Cr0] & Cr0.NumericError);
  if (unreported && (row.rules & (Rule.Waits | Rule.Mmx) || row.names[0] === 'wait'))
    return 'without CR0.NE the platform reports an x87 error';
  if (checksAlignment && mayCheckVector(cpu)) return 'alignment checks on an unaligned vector move';
  return delicate ? byInstruction(cpu, before, shared) : undefined;
}
