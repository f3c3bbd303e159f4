import { Flag, Xcr0 } from '../x86/architecture.js';
import { FCMOV_FLAGS } from '../x86/exec/x87-move.js';
import { requestedComponents } from '../x86/exec/xsave.js';
import { finite } from '../x86/float/format.js';
import * as functions from '../x86/float/transcendental.js';
import { UNITY } from '../x86/float/transcendental-series.js';
import { Word } from '../x86/state.js';
import { Fsw, isEmpty, isInitial } from '../x86/x87-stack.js';
import { CONDITION_SHIFT, type Entry, FlagEffects, NO_EFFECTS, type Refine } from './effects.js';
import * as saves from './undefined-saves.js';
import { approximated, partialRemainder } from './x87-bounds.js';

/** The condition codes are as each instruction's "FPU Flags Affected" lists them. */

const [C0, C2, C3, CODES] = [Fsw.C0, Fsw.C2, Fsw.C3, Fsw.Conditions].map((code) => code << CONDITION_SHIFT);
const BUT_C1 = C0 | C2 | C3;
const WHOLE_REGISTER = (1n << 80n) - 1n;
/** `1 - sqrt(2) / 2`, rounded down. */
const FYL2XP1_DOMAIN = finite(false, 0x95f619980c4336f7n, -65);

const byPrecision: Refine = (effects, _, before) =>
  ((before[Word.Fcw] >> 8) & 3) === 1 ? { ...effects, modelSpecific: 'the precision control is reserved' } : effects;

/** The manual gives C1 only for a stack fault. */
const conditionalMove: Refine = ({ writes }, { insn, float }) =>
  new FlagEffects(FCMOV_FLAGS[insn.reg & 3], writes, float.flags & Fsw.StackFault ? BUT_C1 : CODES);

/** The digits A to F give an undefined number. */
const decimalDigits: Refine = (effects, { data }, before) =>
  isEmpty(before, 7) && data.subarray(0, 9).some((pair) => pair > 0x9f || (pair & 15) > 9)
    ? { ...effects, regs: { st0: WHOLE_REGISTER } }
    : effects;

/** A case that leaves the x87 alone may be for a target that has none. */
const ifInUse: Refine = (effects, _, before) => (isInitial(before) ? NO_EFFECTS : effects);

const loadedArea: Refine = (effects, cpu, before) =>
  saves.ofArea({ ...effects, writes: requestedComponents(before) & Xcr0.X87 ? CODES : 0 }, cpu, before);
const unfinishedArea: Refine = (effects, cpu, before) => saves.ofArea({ ...effects, memory: 'any' }, cpu, before);

const { sine, cosine, tangent, arctangent, powerOfTwoLessOne, scaledLogarithm, scaledLogarithmOfSum } = functions;

// biome-ignore format: a table
export const X87_ENTRIES: readonly Entry[] = [
  [/^(fi?(add|mul|subr?|divr?)p?|fsqrt)$/, 0, CODES, BUT_C1, byPrecision],
  [/^(fi?ld|fld(1|z|pi|l2[te]|l[gn]2)|fi?stp?|fisttp|fbstp|fstpnce|fxch)$/, 0, CODES, BUT_C1],
  [/^(fabs|fchs|frndint|fscale|fxtract|f(de|in)cstp)$/, 0, CODES, BUT_C1],
  [/^fbld$/, 0, CODES, BUT_C1, decimalDigits],
  [/^fcmov/, 0, CODES, BUT_C1, conditionalMove],
  [/^(f[iu]?comp{0,2}|ftst|fxam|fninit|fldenv|frstor)$/, 0, CODES, 0],
  [/^fu?comip?$/, 0, Flag.Status, 0],
  [/^fprem1?$/, 0, CODES, 0, partialRemainder],
  [/^fsin$/, 0, CODES, C0 | C3, approximated({ results: [sine], operands: 1 })],
  [/^fcos$/, 0, CODES, C0 | C3, approximated({ results: [cosine], operands: 1 })],
  [/^fsincos$/, 0, CODES, C0 | C3, approximated({ results: [cosine, sine], operands: 1 })],
  [/^fptan$/, 0, CODES, C0 | C3, approximated({ results: [undefined, tangent], operands: 1 })],
  [/^fpatan$/, 0, CODES, BUT_C1, approximated({ results: [arctangent], operands: 2 })],
  [/^f2xm1$/, 0, CODES, BUT_C1, approximated({ results: [powerOfTwoLessOne], operands: 1, domain: UNITY })],
  [/^fyl2x$/, 0, CODES, BUT_C1, approximated({ results: [scaledLogarithm], operands: 2, scaled: true })],
  [/^fyl2xp1$/, 0, CODES, BUT_C1, approximated({ results: [scaledLogarithmOfSum], operands: 2, scaled: true, domain: FYL2XP1_DOMAIN })],
  [/^(ffreep?|fnop|fldcw|fnstcw|fnclex)$/, 0, CODES, CODES],
  [/^wait$/, 0, CODES, CODES, ifInUse],
  [/^fnstsw$/, CODES, CODES, CODES],
  [/^fnstenv$/, CODES, CODES, CODES, saves.storedEnvironment, saves.storedInPieces],
  [/^fnsave$/, CODES, CODES, 0, saves.storedState, saves.storedInPieces],
  [/^fxsave$/, CODES, 0, 0, saves.storedImage, saves.ofImage],
  [/^fxrstor$/, 0, CODES, 0, saves.ofImage, saves.ofImage],
  [/^xsave$/, CODES, 0, 0, saves.storedArea(false), unfinishedArea],
  [/^xsaveopt$/, CODES, 0, 0, saves.storedArea(true), unfinishedArea],
  [/^xrstor$/, 0, 0, 0, loadedArea, saves.refusedArea],
];
