import { lastInstruction, type Reference } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { Check } from '../../x86/check.js';
import { NO_ROW } from '../../x86/tables/index.js';
import { Rule } from '../../x86/tables/row.js';
import type { Disagreement } from '../comparison.js';
import { Condition, conditionsOf } from '../float/conditions.js';
import { isStatus, Wrong } from '../float/wrongs.js';
import type { Severity } from '../severity.js';
import { plainSymptomOf } from '../symptom.js';
import { Trait } from '../trait.js';
import { profileOf } from '../traits.js';
import { Sharing, situationOf } from './situations.js';

/** Says how much a reduced mismatch matters. */

const PROTECTION_FAULTS = ['#GP', '#SS', '#NP', '#TS', '#PF'];
/** These raise the same faults, and guard nothing. */
const FORMALITIES = [Check.Misaligned, Check.Misaligned32, Check.TooLong, Check.VirtualInterrupt];

const NEVER_EMITTED =
  /^(aa[asmd]|da[as]|salc|xlatb|bound|p(ush|op)a|enter|loop.*|jcxz|rc[lr]|lods.|cmc|reservednop|ud[01]|sal|fb(ld|stp)|fn(eni|disi|setpm|op|save)|frstor|f(inc|dec)stp|fstpnce|maskmovq|movq2dq|movdq2q)$/;
const ALIASES = /^(f[67] \/1|82 )/;
const EMITTED_TRAITS: readonly string[] = [Trait.RipAndImmediate, Trait.EqualRegisters, Trait.UnmaskedCount];
const ODD_CONDITIONS = [
  Condition.Pending,
  Condition.EmptyStack,
  Condition.FullStack,
  Condition.Unmasked,
  Condition.Unsupported,
];

/** For these the flags that a branch would test are the whole result. */
const ANSWERS: readonly (readonly [RegExp, readonly string[]])[] = [
  [/^(cmp|test|cmps.|scas.)$/, ['CF', 'ZF', 'SF', 'OF']],
  [/^(bt[src]?|adcx)$/, ['CF']],
  [/^adox$/, ['OF']],
  [/^(cmpxchg.*|bs[fr])$/, ['ZF']],
  [/^(v?u?comis.|fu?comip?|v?ptest|vtestp.)$/, ['CF', 'ZF', 'PF']],
];

function isEmitted(run: Reference): boolean {
  const situation = situationOf(run);
  if (situation && (situation.shares === Sharing.Nothing || situation.name === 'trap flag')) return false;
  const { row: last } = lastInstruction(run);
  if (last.rules & Rule.Optional && conditionsOf(run).some((each) => ODD_CONDITIONS.includes(each))) return false;
  return run.instructions.every((instruction) => {
    const { row, bits } = instruction;
    if (row === NO_ROW || bits === 16 || NEVER_EMITTED.test(row.names[0]) || ALIASES.test(row.code)) return false;
    return !demandsOf(row).system && profileOf(instruction).traits.every((trait) => EMITTED_TRAITS.includes(trait));
  });
}

function lacksProtection(run: Reference, expected: string): boolean {
  const last = lastInstruction(run);
  if (!PROTECTION_FAULTS.includes(expected) || FORMALITIES.includes(run.check) || last.row === NO_ROW) return false;
  return !situationOf(run)?.movesOperand && profileOf(last).traits.length === 0;
}

/** `wrong` is what a floating-point case was reduced to. With `byValue`, a fault only shows that an operand is wrong. */
export function grade(run: Reference, disagreement: Disagreement, wrong?: Wrong, byValue = false): Severity {
  const symptom = plainSymptomOf(disagreement);
  const ofResult = isEmitted(run) ? 'result' : 'odd';
  if (byValue) return ofResult;
  if (symptom.kind === 'flags') {
    const [, answers = []] = ANSWERS.find(([names]) => names.test(lastInstruction(run).mnemonic)) ?? [];
    return symptom.flags.some((flag) => answers.includes(flag)) ? ofResult : 'detail';
  }
  if (wrong !== undefined && wrong !== Wrong.Fault) {
    if (isStatus(wrong) || wrong === Wrong.Control) return 'detail';
    return [Wrong.Unraised, Wrong.Tags, Wrong.Exponent].includes(wrong) ? 'odd' : ofResult;
  }
  if (symptom.kind === 'error-code') return 'detail';
  if (symptom.kind === 'state-at-fault') return symptom.part === 'flags' ? 'detail' : 'odd';
  if (symptom.kind !== 'exception') return ofResult;
  const { expected, observed } = symptom;
  if (expected === '') return ofResult;
  if (observed !== '' && observed !== '#DB') return observed === '#UD' ? 'odd' : 'detail';
  if (lacksProtection(run, expected)) return 'protection';
  return expected === '#DE' ? ofResult : 'odd';
}
