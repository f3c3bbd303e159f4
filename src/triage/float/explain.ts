import { lastInstruction, type Reference } from '../../harness/reference.js';
import { Check } from '../../x86/check.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Judged } from '../comparison.js';
import { type Cause, causeOf } from '../finding.js';
import { familyOf, STACK_FAULT, X87_UNMASKED } from '../traits.js';
import { Condition, conditionsOf, controlsOf } from './conditions.js';
import { formatOf } from './operands.js';
import { operationOf } from './siblings.js';
import { type Form, formOf, type Habits, isMmxUnit, SSE_FORM, type Survey, type Unit, X87_FORM } from './survey.js';
import { isStatus, MISSING, Wrong, wrongsOf } from './wrongs.js';

/** Names the cause of a floating-point or vector mismatch: a habit of all arithmetic, or else its instruction. */

export interface Shared {
  cause: Cause;
  /** What a case needs to show it, if anything. */
  condition?: Condition;
}

function mismatch(label: string, key: string, title = key): Cause {
  return causeOf('mismatch', label, key, title);
}

const FLAG_OF = /^does not set (the )?/;
/** With this many of the six flags missing, the target does not keep them, though an instruction may set one by itself. */
const TOO_MANY = 3;

function isMissingFlag(wrong: Wrong): boolean {
  return MISSING.has(wrong) || wrong === Wrong.NoStackFault || wrong === Wrong.NoSummary;
}

function keepsNoFlags({ neverSet }: Habits): boolean {
  return neverSet.filter((wrong) => MISSING.has(wrong)).length >= TOO_MANY;
}

async function ofNeverSet(wrong: Wrong, { unit }: Form, habits: Habits, survey: Survey): Promise<Cause> {
  if (wrong === Wrong.NoC1) return mismatch('C1', 'C1 is not kept', 'C1 is never set when a result is rounded up');
  const register = unit === 'x87' ? 'fsw' : 'mxcsr';
  const flag = wrong.replace(FLAG_OF, '');
  if (keepsNoFlags(habits))
    return mismatch(`${register} flags`, `arithmetic does not set the exception flags of ${register}`);
  const key = `the ${flag} is never set`;
  const [x87, sse] = [await survey.of(X87_FORM), await survey.of(SSE_FORM)].map((each) =>
    each.neverSet.includes(wrong),
  );
  const where = unit === 'x87' || sse ? `in ${register}` : `by ${unit} instructions of this kind`;
  return mismatch(flag, key, x87 && sse ? key : `${key} ${where}`);
}

/** Both come of one step, which puts the x87 into MMX mode. */
function skipsEntry(wrong: Wrong, unit: Unit): boolean {
  return isMmxUnit(unit) && (wrong === Wrong.Top || wrong === Wrong.Tags);
}

async function ofEveryCase(wrong: Wrong, form: Form, survey: Survey): Promise<Cause> {
  const ofAllMmx = isMmxUnit(form.unit) && (await survey.of({ ...form, unit: 'MMX' })).everywhere.includes(wrong);
  const unit = ofAllMmx ? 'MMX' : form.unit;
  if (skipsEntry(wrong, unit)) return mismatch(`${unit} entry`, `${unit} entry`, `an ${unit} instruction ${wrong}`);
  if (wrong === Wrong.UpperKept)
    return mismatch('upper half kept', 'the upper half is not cleared after a 128-bit VEX result');
  if (wrong === Wrong.Value && unit === 'VEX.256')
    return mismatch('VEX.L', 'an instruction with VEX.L set gives the wrong result');
  if (wrong === Wrong.C1) return mismatch('C1', 'C1 is not kept', `an ${unit} instruction ${wrong}`);
  // The flags of `mxcsr` are kept by the same code in every encoding.
  const name = unit.startsWith('VEX') && isStatus(wrong) ? 'SSE' : unit;
  const key = `${name.startsWith('VEX') ? 'a' : 'an'} ${name} instruction ${wrong}`;
  return mismatch(`${name} ${labelOf(wrong)}`, key);
}

function labelOf(wrong: Wrong): string {
  return (
    Object.entries(Wrong)
      .find(([, text]) => text === wrong)?.[0]
      .replace(/\B[A-Z]/g, '-$&') ?? ''
  );
}

/** What shows that an instruction has gone on to store its result, and to push or pop. */
const COMPLETED = [Wrong.Top, Wrong.Value, Wrong.Tags];

/** A missing check shows in the result, the stack and the flags at once, and is one cause all the same. */
function ofMissingCheck(condition: Condition, wrongs: readonly Wrong[], habits: Habits, unit: Unit): Cause | undefined {
  const lacks = (wrong: Wrong): boolean =>
    wrongs.includes(wrong) && habits.shares(condition, (other) => other === wrong);
  if ((condition === Condition.EmptyStack || condition === Condition.FullStack) && lacks(Wrong.NoStackFault))
    return { ...mismatch('stack faults', 'stack faults are not detected'), avoid: [STACK_FAULT] };
  if (condition !== Condition.Unmasked) return undefined;
  if (lacks(Wrong.Unraised)) {
    const cause = mismatch('unmasked SSE', 'unmasked exceptions are never raised by SSE arithmetic');
    return { ...cause, avoid: [Check.Unmasked] };
  }
  if (lacks(Wrong.NoSummary))
    return { ...mismatch('unmasked x87', 'unmasked exceptions are never raised by the x87'), avoid: [X87_UNMASKED] };
  const goesOn = wrongs.some((wrong) => COMPLETED.includes(wrong)) && habits.sharesWrong(condition, Wrong.Value);
  return goesOn && unit === 'x87'
    ? {
        ...mismatch('x87 completes', 'the x87 completes an instruction in spite of an unmasked exception'),
        avoid: [X87_UNMASKED],
      }
    : undefined;
}

function ofCondition(wrong: Wrong, condition: Condition, judged: Judged): Cause {
  const { row } = lastInstruction(judged.run);
  const unit = row.rules & Rule.X87 ? 'x87' : 'SSE';
  const name = condition.replace(/^an? /, '');
  // Each unit has a control word of its own, while operands often go through the same code.
  const own = controlsOf(row).some((control) => control.condition === condition) ? `${unit} ` : '';
  if (isStatus(wrong))
    return mismatch(
      `${own}${name} flags`,
      `${own}flags with ${condition}`,
      `${unit} arithmetic sets the wrong status flags with ${condition}`,
    );
  const key = `${own}${wrong} with ${condition}`;
  if (wrong === Wrong.Value && condition === Condition.TwoNans)
    return mismatch(name, key, 'the wrong one of two NaNs comes out');
  return mismatch(`${own}${name}`, key, `${unit} arithmetic ${wrong} with ${condition}`);
}

/** Where even 6 + 2 comes out wrong, the fault is in how floats are read or written, and whatever has them shows it. */
export async function ofBrokenArithmetic(row: Row, survey: Survey): Promise<Shared | undefined> {
  const own = formOf(row);
  if (own.unit !== 'x87' && !formatOf(row.takes) && !formatOf(row.gives)) return undefined;
  const form: Form = own.unit === 'x87' ? own : { ...own, unit: 'SSE' };
  const isBroken = (await survey.of(form)).everywhere.includes(Wrong.Value);
  return isBroken ? { cause: await ofEveryCase(Wrong.Value, form, survey) } : undefined;
}

/** The causes that all arithmetic has, and that could make this case wrong in this way. The most telling is first. */
export async function sharedCauses(judged: Judged, wrong: Wrong, survey: Survey): Promise<Shared[]> {
  const own = formOf(lastInstruction(judged.run).row);
  // A 256-bit instruction with a 128-bit result writes it as any other does.
  const form: Form =
    wrong === Wrong.UpperKept
      ? { ...own, unit: 'VEX.128' }
      : wrong === Wrong.UpperChanged && isMmxUnit(own.unit)
        ? SSE_FORM
        : own;
  const habits = await survey.of(form);
  const [conditions, wrongs] = [conditionsOf(judged.run), wrongsOf(judged)];
  const checks = conditions.flatMap((condition) => {
    const cause = ofMissingCheck(condition, wrongs, habits, form.unit);
    return cause ? [{ cause, condition }] : [];
  });
  if (habits.neverSet.includes(wrong) || (isMissingFlag(wrong) && keepsNoFlags(habits)))
    return [{ cause: await ofNeverSet(wrong, form, habits, survey) }];
  const broken = await ofBrokenArithmetic(lastInstruction(judged.run).row, survey);
  if (broken && wrong === Wrong.Value) return [broken];
  if (habits.everywhere.includes(wrong)) return [{ cause: await ofEveryCase(wrong, form, survey) }];
  if (broken) return [broken];
  // An MMX conversion computes as SSE does.
  const computes = isMmxUnit(form.unit) && (conditions.length > 0 || isStatus(wrong));
  const arithmetic = computes ? await survey.of(SSE_FORM) : habits;
  if (arithmetic.neverSet.includes(wrong)) return [{ cause: await ofNeverSet(wrong, SSE_FORM, arithmetic, survey) }];
  if (arithmetic.everywhere.includes(wrong) && isStatus(wrong))
    return [{ cause: await ofEveryCase(wrong, SSE_FORM, survey) }];
  const unraised = arithmetic === habits ? undefined : ofMissingCheck(Condition.Unmasked, wrongs, arithmetic, 'SSE');
  return [
    ...(unraised ? [{ cause: unraised, condition: Condition.Unmasked }] : checks),
    ...conditions
      .filter((condition) => arithmetic.sharesWrong(condition, wrong))
      .map((condition) => ({ cause: ofCondition(wrong, condition, judged), condition })),
  ];
}

/** Conditions that come with most values, and so do not tell one fault of an instruction from another. */
const INCIDENTAL = [
  Condition.Invalid,
  Condition.Overflow,
  Condition.Tiny,
  Condition.Extreme,
  Condition.Zero,
  Condition.Inexact,
];
const NANS = [Condition.TwoNans, Condition.Signalling];

/** The condition of a reduced case, if it sets one fault of an instruction apart from another. */
export function tellingCondition(run: Reference): Condition | undefined {
  const [condition] = conditionsOf(run);
  return NANS.includes(condition) ? Condition.Nan : INCIDENTAL.includes(condition) ? undefined : condition;
}

/** The label and key of a fault that an instruction has by itself. */
function keyOfInstruction(row: Row, wrong: Wrong, condition?: Condition): [string, string] {
  const operation = operationOf(row);
  // A fault that the legacy sibling lacks is in the code for VEX, and so keeps its `v`.
  const name = operation === familyOf(row).replace(/^v/, '') ? familyOf(row) : operation;
  if (skipsEntry(wrong, formOf(row).unit)) return [`${operation} entry`, `${operation} entry`];
  if (isStatus(wrong)) return [`${operation} flags`, `${operation} status flags`];
  return [name, `${name} ${wrong}${condition ? ` with ${condition}` : ''}`];
}

/** The cause of a reduced case whose instruction alone is at fault. */
export function ofInstruction({ run }: Judged, wrong: Wrong): Cause {
  return mismatch(...keyOfInstruction(lastInstruction(run).row, wrong, tellingCondition(run)));
}
