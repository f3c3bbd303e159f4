import type { Difference } from '../../case/compare.js';
import { lastInstruction, type Reference } from '../../harness/reference.js';
import { Vector } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import { FloatFlag } from '../../x86/float/environment.js';
import { Word } from '../../x86/state.js';
import { Rule } from '../../x86/tables/row.js';
import { Fsw } from '../../x86/x87-stack.js';
import type { Disagreement, Judged } from '../comparison.js';

/** The separate things that one result can get wrong, the gravest first. Each is reduced and binned by itself. */
export enum Wrong {
  /** A fault that has nothing to do with floats, or the state at one. */
  Fault = 'goes wrong at a fault',
  Unraised = 'does not raise the exception',
  Raised = 'raises a floating-point exception where none is due',
  Top = 'leaves the wrong top of stack',
  Value = 'gives the wrong result',
  Tags = 'leaves the wrong tags',
  Exponent = 'does not set the exponent bits of its MMX register',
  UpperKept = 'does not clear the upper half',
  UpperChanged = 'changes the upper half',
  Control = 'leaves the wrong control bits',
  Codes = 'sets the wrong condition codes',
  NoStackFault = 'does not set the stack fault flag',
  NoSummary = 'does not set the error summary',
  NoInvalid = 'does not set the invalid flag',
  NoZeroDivide = 'does not set the zero-divide flag',
  NoOverflow = 'does not set the overflow flag',
  NoUnderflow = 'does not set the underflow flag',
  NoDenormal = 'does not set the denormal flag',
  NoInexact = 'does not set the precision flag',
  Spurious = 'sets an exception flag that is not due',
  Lost = 'clears an exception flag',
  Summary = 'leaves the wrong error summary or busy bit',
  NoC1 = 'does not set C1',
  C1 = 'does not clear C1',
}

const GRAVEST_FIRST = Object.values(Wrong);

/** The six exception flags, by the wrong of leaving each clear. */
export const MISSING: ReadonlyMap<Wrong, FloatFlag> = new Map([
  [Wrong.NoInvalid, FloatFlag.Invalid],
  [Wrong.NoDenormal, FloatFlag.Denormal],
  [Wrong.NoZeroDivide, FloatFlag.DivideByZero],
  [Wrong.NoOverflow, FloatFlag.Overflow],
  [Wrong.NoUnderflow, FloatFlag.Underflow],
  [Wrong.NoInexact, FloatFlag.Inexact],
]);

export function isStatus(wrong: Wrong): boolean {
  return GRAVEST_FIRST.indexOf(wrong) >= GRAVEST_FIRST.indexOf(Wrong.NoStackFault);
}

/** After one of these, a flag that the case began with is no longer one that is merely kept. */
const RELOADS_FLAGS = /^(fn(clex|init|save)|fldenv|(f|fx|x)rstor|v?ldmxcsr)/;

function* ofStatus(run: Reference, { field, expected, observed }: Difference): Generator<Wrong> {
  const x87 = field === 'fsw';
  const [want, got] = [Number(expected), Number(observed)];
  const reloaded = run.instructions.slice(0, -1).some(({ row }) => RELOADS_FLAGS.test(row.names[0]));
  const before = reloaded ? 0 : run.before[x87 ? Word.Fsw : Word.Mxcsr];
  // Between copies of the core the undefined bits count too.
  const bits = (want ^ got) & ~Number(run.masks.regs[x87 ? 'fsw' : 'mxcsr'] ?? 0n) || want ^ got;
  const flags = bits & (FloatFlag.All | (x87 ? Fsw.StackFault : 0));
  for (const [wrong, flag] of MISSING) if (flags & want & ~before & flag) yield wrong;
  if (flags & want & ~before & Fsw.StackFault) yield Wrong.NoStackFault;
  if (flags & want & before) yield Wrong.Lost;
  if (flags & got) yield Wrong.Spurious;
  if (!x87) {
    if (bits & ~FloatFlag.All) yield Wrong.Control;
    return;
  }
  if (bits & Fsw.Top) yield Wrong.Top;
  if (bits & want & ~before & Fsw.ErrorSummary) yield Wrong.NoSummary;
  else if (bits & (Fsw.ErrorSummary | Fsw.Busy)) yield Wrong.Summary;
  // For these C1 is part of the answer, and says nothing of rounding or the stack.
  const codes = /^f(xam|prem1?)$/.test(lastInstruction(run).mnemonic) ? Fsw.Conditions : Fsw.Conditions & ~Fsw.C1;
  if (bits & codes) yield Wrong.Codes;
  else if (bits & Fsw.C1) yield want & Fsw.C1 ? Wrong.NoC1 : Wrong.C1;
}

function differsBelow({ expected, observed }: Difference, bits: number): boolean {
  return BigInt.asUintN(bits, BigInt(expected) ^ BigInt(observed)) !== 0n;
}

/** Whether an earlier MMX instruction left the register with all but its exponent right. */
function lacksMmxExponent({ instructions }: Reference, difference: Difference): boolean {
  const ofMmx = BigInt(difference.expected) >> 64n === 0xffffn && instructions.some(({ row }) => row.rules & Rule.Mmx);
  return ofMmx && !differsBelow(difference, 64);
}

function* ofDifference(run: Reference, difference: Difference): Generator<Wrong> {
  const { field, expected } = difference;
  const { rules, operands } = lastInstruction(run).row;
  if (field === 'fsw' || field === 'mxcsr') yield* ofStatus(run, difference);
  else if (field === 'ftw') yield Wrong.Tags;
  else if (field === 'fcw') yield Wrong.Control;
  else if (/^st\d/.test(field) && rules & Rule.Mmx) yield differsBelow(difference, 64) ? Wrong.Value : Wrong.Exponent;
  else if (/^st\d/.test(field) && lacksMmxExponent(run, difference)) yield Wrong.Exponent;
  else if (field.startsWith('ymm') && operands[0]?.width !== 32) {
    if (differsBelow(difference, 128)) yield Wrong.Value;
    yield rules & Rule.Avx && BigInt(expected) >> 128n === 0n ? Wrong.UpperKept : Wrong.UpperChanged;
  } else yield Wrong.Value;
}

function ofEnding({ check }: Reference, { expected, observed, differences }: Disagreement): Wrong | undefined {
  const [want, got] = [expected.exception?.vector, observed.exception?.vector];
  if (want === got) {
    const aside = ['ending', 'ops', 'error-code'].includes(differences[0].kind);
    // A gather writes its registers before it faults.
    const inUpperHalves = differences.every((each) => each.field.startsWith('ymm') && !differsBelow(each, 128));
    return aside || (want !== undefined && check !== Check.Unmasked && !inUpperHalves) ? Wrong.Fault : undefined;
  }
  if (check === Check.Unmasked && got === undefined) return Wrong.Unraised;
  return want === undefined && got === Vector.SimdError ? Wrong.Raised : Wrong.Fault;
}

/** Empty unless the verdict is a mismatch. */
export function wrongsOf({ run, verdict }: Judged): Wrong[] {
  if (verdict.kind !== 'mismatch') return [];
  const ending = ofEnding(run, verdict);
  if (ending) return [ending];
  const found = new Set(verdict.differences.flatMap((difference) => [...ofDifference(run, difference)]));
  // The registers are compared from the top, so a wrong TOP makes them all look wrong.
  if (found.has(Wrong.Top) && verdict.differences.every(({ field }) => /^(st\d|f[st]w|mxcsr)$/.test(field)))
    found.delete(Wrong.Value);
  return GRAVEST_FIRST.filter((wrong) => found.has(wrong));
}
