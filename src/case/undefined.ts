import { Flag, Mode, Reg, Vector } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { Repeat } from '../x86/decode/instruction.js';
import { CONDITION_FLAGS } from '../x86/flags.js';
import { GENERAL_REGISTERS } from '../x86/registers.js';
import type { State } from '../x86/state.js';
import { byRow } from '../x86/tables/by-row.js';
import { OperandKind } from '../x86/tables/operand.js';
import { Rule } from '../x86/tables/row.js';
import { type Effects, type Entry, FlagEffects, NO_EFFECTS, type Refine } from './effects.js';
import { FLOAT_ENTRIES } from './undefined-float.js';
import { VECTOR_ENTRIES } from './undefined-vector.js';
import { X87_ENTRIES } from './undefined-x87.js';

/** The one table of what the architecture leaves undefined. Every comparison uses it. */

const { Carry: CF, Parity: PF, Adjust: AF, Zero: ZF, Sign: SF, Overflow: OF, Status: ALL } = Flag;
const EVERY_BIT = 0xffffffffffffffffn;
const LOW_32 = 0xffffffffn;

function inRegisters(effects: Effects, mask: bigint, ...registers: number[]): Effects {
  return { ...effects, regs: Object.fromEntries(registers.map((register) => [GENERAL_REGISTERS[register], mask])) };
}

function withUndefined({ reads, writes, undefinedFlags }: Effects, flags: number): Effects {
  return new FlagEffects(reads, writes, undefinedFlags | flags);
}

/** The last operand of a shift, before it is masked. */
export function rawCount({ insn }: Cpu, before: State): number {
  const { kind } = insn.row.operands[insn.row.operands.length - 1];
  if (kind === OperandKind.One) return 1;
  return (kind === OperandKind.Immediate ? insn.immediate.lo : before[Reg.Cx * 2]) & 0xff;
}

function shiftCount(cpu: Cpu, before: State): number {
  return rawCount(cpu, before) & (cpu.insn.operandSize === 8 ? 63 : 31);
}

/** A count of 0 changes no flag, and only a count of 1 defines OF. */
const byCount: Refine = (effects, cpu, before) => {
  const count = shiftCount(cpu, before);
  if (count === 0) return NO_EFFECTS;
  return count === 1 ? effects : withUndefined(effects, OF);
};

const logicalShift: Refine = (effects, cpu, before) => {
  const counted = byCount(effects, cpu, before);
  const allOut = shiftCount(cpu, before) >= cpu.insn.operandSize * 8;
  return allOut ? withUndefined(counted, CF) : counted;
};

const doubleShift: Refine = (effects, cpu, before) => {
  if (shiftCount(cpu, before) <= cpu.insn.operandSize * 8) return byCount(effects, cpu, before);
  const spoilt = { ...effects, undefinedFlags: ALL };
  return cpu.insn.hasMemory ? { ...spoilt, memory: 'written' } : inRegisters(spoilt, 0xffffn, cpu.insn.rm);
};

const bitScan: Refine = (effects, { flags, insn }) =>
  flags & ZF ? inRegisters(effects, insn.operandSize === 2 ? 0xffffn : EVERY_BIT, insn.reg) : effects;

const swap16: Refine = (effects, { insn }) =>
  insn.operandSize === 2 ? inRegisters(effects, EVERY_BIT, insn.rm) : effects;

/** Bits 19 to 16 of the access rights. */
const accessRights: Refine = (effects, { flags, insn }) =>
  flags & ZF && insn.operandSize > 2 ? inRegisters(effects, 0xf0000n, insn.reg) : effects;

/** Outside 64-bit mode, the upper half of a 32-bit `smsw`. */
const statusWord: Refine = (effects, { insn, mode }) =>
  !insn.hasMemory && insn.operandSize === 4 && mode !== Mode.Long64
    ? inRegisters(effects, 0xffff0000n, insn.rm)
    : effects;

/** A 32-bit push of a selector may or may not write the upper two bytes. */
const selectorPush: Refine = (effects, { insn }) =>
  insn.operandSize === 4 && insn.row.operands[0].kind === OperandKind.FixedSegment
    ? { ...effects, memory: 'padding' }
    : effects;

/** With no repetitions the flags stay. Whether 32-bit addresses then clear the upper halves is not specified. */
const repeated: Refine = (effects, { insn, mode }, before) => {
  const count = before[Reg.Cx * 2] & (insn.addressSize === 2 ? 0xffff : -1);
  if (insn.repeat === Repeat.None || count !== 0 || (insn.addressSize === 8 && before[Reg.Cx * 2 + 1] !== 0))
    return effects;
  return mode === Mode.Long64 && insn.addressSize === 4
    ? inRegisters(NO_EFFECTS, LOW_32 << 32n, Reg.Cx, Reg.Si, Reg.Di)
    : NO_EFFECTS;
};

/** Moves to and from control and debug registers. */
const systemMove: Refine = (effects, { insn }) =>
  insn.row.rules & Rule.IgnoresMod ? new FlagEffects(0, ALL, ALL) : effects;
const conditional: Refine = (_, { insn }) => new FlagEffects(CONDITION_FLAGS[(insn.opcode >> 1) & 7], 0, 0);
const entropy: Refine = (effects, { insn }) =>
  inRegisters(effects, insn.operandSize === 2 ? 0xffffn : EVERY_BIT, insn.rm);
const counter: Refine = (effects) => inRegisters(effects, LOW_32, Reg.Ax, Reg.Dx);
const identity: Refine = (effects) => inRegisters(effects, LOW_32, Reg.Ax, Reg.Bx, Reg.Cx, Reg.Dx);

// biome-ignore format: a table
const TABLE: readonly Entry[] = [
  // mnemonics, flags read, flags written, flags undefined
  [/^(add|sub|cmp|neg|xadd|cmpxchg|popcnt|ptest|pcmp[ei]str[im]|popf.?|iret.?|sysret)$/, 0, ALL, 0],
  [/^(adc|sbb)$/, CF, ALL, 0],
  [/^(and|or|xor|test)$/, 0, ALL, AF],
  [/^(inc|dec)$/, 0, ALL & ~CF, 0],
  [/^(mul|imul)$/, 0, ALL, SF | ZF | AF | PF],
  [/^(div|idiv)$/, 0, ALL, ALL],
  [/^(daa|das)$/, CF | AF, ALL, OF],
  [/^(aaa|aas)$/, AF, ALL, OF | SF | ZF | PF],
  [/^(aam|aad)$/, 0, ALL, OF | AF | CF],
  [/^(shl|sal|shr)$/, 0, ALL, AF, logicalShift],
  [/^sar$/, 0, ALL, AF, byCount],
  [/^(rol|ror)$/, 0, CF | OF, 0, byCount],
  [/^(rcl|rcr)$/, CF, CF | OF, 0, byCount],
  [/^(shld|shrd)$/, 0, ALL, AF, doubleShift],
  [/^bt[src]?$/, 0, ALL & ~ZF, OF | SF | AF | PF],
  [/^(bsf|bsr)$/, 0, ALL, ALL & ~ZF, bitScan],
  [/^(tzcnt|lzcnt)$/, 0, ALL, OF | SF | AF | PF],
  [/^(andn|blsi|blsr|blsmsk|bzhi)$/, 0, ALL, AF | PF],
  [/^bextr$/, 0, ALL, SF | AF | PF],
  [/^(adcx|cmc)$/, CF, CF, 0],
  [/^adox$/, OF, OF, 0],
  [/^(clc|stc)$/, 0, CF, 0],
  [/^salc$/, CF, 0, 0],
  [/^sahf$/, 0, ALL & ~OF, 0],
  [/^lahf$/, ALL & ~OF, 0, 0],
  [/^(pushf|int[13o]?)$/, ALL, 0, 0],
  [/^syscall$/, ALL, ALL, 0],
  [/^(cmpxchg(8|16)b|arpl|lsl|verr|verw)$/, 0, ZF, 0],
  [/^lar$/, 0, ZF, 0, accessRights],
  [/^loopn?e$/, ZF, 0, 0],
  [/^(j|set|cmov)(n?[opse]|[ablg]e?)$/, 0, 0, 0, conditional],
  [/^(cmps|scas)[bw]$/, 0, ALL, 0, repeated],
  [/^(movs|stos|lods|ins|outs)[bw]$/, 0, 0, 0, repeated],
  [/^mov$/, 0, 0, 0, systemMove],
  [/^bswap$/, 0, 0, 0, swap16],
  [/^smsw$/, 0, 0, 0, statusWord],
  [/^push$/, 0, 0, 0, selectorPush],
  [/^(rdrand|rdseed)$/, 0, ALL, 0, entropy],
  [/^(rdtscp?|rdpmc)$/, 0, 0, 0, counter],
  [/^cpuid$/, 0, 0, 0, identity],
  ...VECTOR_ENTRIES, ...FLOAT_ENTRIES, ...X87_ENTRIES,
];

/** They write memory in several pieces, and a fault may leave any of those behind. */
const WRITES_IN_PIECES = /^(pusha|enter|call|int[13o]?|fxsave|maskmovdqu|s[gi]dt)$/;

const entryOf = byRow(({ names }): { effects: Effects; refine?: Refine; onFault?: Refine; inPieces: boolean } => {
  const found = TABLE.find(([mnemonics]) => mnemonics.test(names[0]));
  const effects = found ? new FlagEffects(found[1], found[2], found[3]) : NO_EFFECTS;
  return { effects, refine: found?.[4], onFault: found?.[5], inPieces: WRITES_IN_PIECES.test(names[0]) };
});

/** A fault changes no flag, except that a division may have started, and a `rep` may have compared already. */
function effectsOfFault(cpu: Cpu, before: State, resumed: boolean): Effects {
  const { row } = cpu.insn;
  const { effects, refine, onFault, inPieces } = entryOf(row);
  const compared = row.rules & Rule.Repeatable && (resumed || cpu.state[Reg.Cx * 2] !== before[Reg.Cx * 2]);
  const spoilt = compared || (cpu.status === Step.Exception && cpu.vector === Vector.DivideError) ? effects.writes : 0;
  const reads = refine === conditional ? ALL : effects.reads;
  const ofFlags = new FlagEffects(reads, spoilt, spoilt);
  const ofFault: Effects = inPieces ? { ...ofFlags, memory: 'any' } : ofFlags;
  return onFault ? onFault(ofFault, cpu, before) : ofFault;
}

/** The effects of the step that the core just took from `before`. If `resumed`, it went on with a `rep`. */
export function effectsOf(cpu: Cpu, before: State, resumed = false): Effects {
  if (cpu.status !== Step.Retired && !cpu.trapped) return effectsOfFault(cpu, before, resumed);
  const { effects, refine } = entryOf(cpu.insn.row);
  return refine ? refine(effects, cpu, before) : effects;
}
