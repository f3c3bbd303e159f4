import { lastInstruction, type Reference } from '../../harness/reference.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Comparison, Judged } from '../comparison.js';
import type { Explained } from '../explain.js';
import type { Cause } from '../finding.js';
import { alone, Keeps, type Pass, Reducer } from '../reduce.js';
import type { Sighting } from '../sightings.js';
import * as general from '../simplify.js';
import { formTag, profileOf } from '../traits.js';
import { Condition, conditionsOf, raisedBy } from './conditions.js';
import { ofBrokenArithmetic, ofInstruction, sharedCauses } from './explain.js';
import { simplerSibling } from './siblings.js';
import * as simplify from './simplify.js';
import { formOf, isMmxUnit, keyOfForm, SSE_FORM, Survey } from './survey.js';
import { MISSING, Wrong, wrongsOf } from './wrongs.js';

const PASSES: readonly Pass[] = [
  [general.dropInstruction, Keeps.Instruction],
  [simplify.plainerControls, Keeps.Instruction],
  [simplerSibling, Keeps.Nothing],
  [general.dropPrefix, Keeps.Instruction],
  [simplify.otherIndex, Keeps.Instruction],
  [general.dropSurroundings, Keeps.Instruction],
  [general.plainerOperand, Keeps.Instruction],
  [simplify.plainerStack, Keeps.Instruction],
  [simplify.plainerVectors, Keeps.Addresses],
  [simplify.plainerValues, Keeps.Addresses],
  [general.plainerMachine, Keeps.Meaning],
  [general.plainerFlags, Keeps.Instruction],
  [simplify.sparingFloats(general.plainerRegisters), Keeps.Addresses],
  [simplify.sparingFloats(general.plainerMemory), Keeps.Addresses],
];

function isFloatRow({ rules }: Row): boolean {
  return (rules & Rule.Optional) !== 0 && !(rules & Rule.Xsave);
}

function habitKey(row: Row, wrong: Wrong): string {
  return `${keyOfForm(formOf(row))} ${wrong}`;
}

/** Whether a mismatch has to do with the x87, MMX, AVX or floating point. */
export function concernsFloats({ run, verdict }: Judged): boolean {
  if (verdict.kind !== 'mismatch') return false;
  return (
    run.instructions.some(({ row }) => isFloatRow(row)) ||
    verdict.differences.some(({ field }) => field.startsWith('ymm'))
  );
}

export interface Reduced {
  best: Judged;
  /** Of the instruction that went wrong, before any simplifying. */
  mnemonic: string;
  /** Left out where the cause is one that any instruction can have, such as a prefix or a fault. */
  cause?: Explained;
  /** The form that went wrong, if a sibling now stands for it. */
  form?: string;
}

/** Picks one of the things that a floating-point or vector case gets wrong, reduces the case to it, and names it. */
export class FloatTriager {
  private readonly survey: Survey;
  /** The causes that need no condition, by form and wrong, as far as they have been met. */
  private readonly habitual = new Map<string, Cause>();

  constructor(private readonly comparison: Comparison) {
    this.survey = new Survey(comparison);
  }

  /** What the instructions of a run get wrong whatever their operands. */
  private async everywhere({ instructions }: Reference): Promise<Wrong[]> {
    const wrongs: Wrong[] = [];
    for (const { row } of instructions) {
      if (!isFloatRow(row) && row.vectorSize === 0) continue;
      const form = formOf(row);
      wrongs.push(...(await this.survey.of(form)).everywhere);
      if (isMmxUnit(form.unit)) wrongs.push(...(await this.survey.of(SSE_FORM)).neverSet);
    }
    return wrongs;
  }

  /** The gravest wrong that not every case has, so that a noisy fault hides no other. */
  private async leading(judged: Judged): Promise<Wrong> {
    const [wrongs, noise] = [wrongsOf(judged), await this.everywhere(judged.run)];
    return wrongs.find((wrong) => !noise.includes(wrong)) ?? wrongs[0];
  }

  /** An exception that is raised or not because its flag is, or that shows a wrong value, is not the cause. */
  private async masked(judged: Judged, wrong: Wrong): Promise<Judged | undefined> {
    const { run } = judged;
    if (wrong === Wrong.Fault || !conditionsOf(run).includes(Condition.Unmasked)) return undefined;
    if ((await sharedCauses(judged, wrong, this.survey)).length > 0) return undefined;
    const [other] = await this.comparison.judgeAny(simplify.without(run, Condition.Unmasked));
    const noise = await this.everywhere(run);
    const explains = (each: Wrong): boolean =>
      !noise.includes(each) || (raisedBy(run) & (MISSING.get(each) ?? 0)) !== 0;
    return other && wrongsOf(other).some(explains) ? other : undefined;
  }

  private async cut(first: Judged): Promise<Judged> {
    const reducer = new Reducer(this.comparison, first);
    const noise = await this.everywhere(first.run);
    const isNews = (judged: Judged): boolean => wrongsOf(judged).some((wrong) => !noise.includes(wrong));
    await reducer.cutAtFirstError(isNews(first) ? isNews : undefined);
    return reducer.best;
  }

  async reduce(first: Judged): Promise<Reduced> {
    const start = await this.cut(first);
    const last = lastInstruction(start.run);
    const { mnemonic } = profileOf(last);
    if (start.verdict.kind !== 'mismatch') return { best: start, mnemonic };
    const wrong = await this.leading(start);
    const keeps = wrong === Wrong.Fault ? undefined : (judged: Judged) => wrongsOf(judged).includes(wrong);
    const reducer = new Reducer(this.comparison, start, PASSES, keeps);
    await reducer.simplify();
    if (await reducer.takeInstructionAway()) await reducer.simplify();
    const { best } = reducer;
    // What is left of a sequence may only bring an earlier wrong to light, as `fnstsw` does with a flag.
    await reducer.cutAtFirstError();
    if (reducer.best !== best) return this.reduce(reducer.best);
    // Without the trap of a single step, what looked like a wrong fault is a wrong result.
    if (wrong === Wrong.Fault && !wrongsOf(best).includes(wrong)) return { ...(await this.reduce(best)), mnemonic };
    const masked = await this.masked(best, wrong);
    if (masked) return { ...(await this.reduce(masked)), mnemonic };
    const form = formTag(last);
    const left = lastInstruction(best.run);
    const isOurs = isFloatRow(left.row) || wrong === Wrong.UpperChanged;
    // A store that it leaves out raises no fault.
    const isOfOperand = wrong === Wrong.Fault && left.hasMemory && profileOf(left).traits.length === 0;
    const broken = isOfOperand && isOurs ? await ofBrokenArithmetic(left.row, this.survey) : undefined;
    if (broken) return { best, mnemonic, cause: { ...broken.cause, wrong: Wrong.Value } };
    if (wrong === Wrong.Fault || !isOurs) return { best, mnemonic, form };
    const [shared] = await sharedCauses(best, wrong, this.survey);
    // What every case gets wrong needs no trait or earlier instruction, even one that could not be taken away.
    const hasMore = best.run.steps > 1 || profileOf(left).traits.length > 0;
    if (hasMore && (!shared || shared.condition)) return { best, mnemonic, form };
    // Only a missing check is steered away from. Most cases that have another shared cause could show a second too.
    const cause = shared?.cause ?? {
      ...ofInstruction(best, wrong),
      avoid: [form, best.run.final?.exception ? 'faults' : 'retires'],
      specific: true,
    };
    return { best, mnemonic, cause: { ...cause, wrong } };
  }

  /** The cause of a mismatch in which nothing is wrong but what `recognise` has seen every such case get wrong. */
  habitIn(judged: Judged): { id: string; mnemonic: string } | undefined {
    const found = wrongsOf(judged).map((wrong) => {
      for (const { row, mnemonic } of judged.run.instructions) {
        const cause = isFloatRow(row) ? this.habitual.get(habitKey(row, wrong)) : undefined;
        if (cause) return { id: cause.id, mnemonic };
      }
      return undefined;
    });
    return found.includes(undefined) ? undefined : found[0];
  }

  /** The one instruction that `reduce` would start from, if it goes wrong alone too. */
  async isolate(first: Judged): Promise<Sighting | undefined> {
    const start = await this.cut(first);
    if (start.verdict.kind !== 'mismatch') return undefined;
    const wrong = await this.leading(start);
    const judged = await alone(start, this.comparison);
    return judged && wrongsOf(judged).includes(wrong) ? { judged, wrong } : undefined;
  }

  /** A cause among the `known` that accounts for a case: without that cause's condition, the wrong is gone. */
  async recognise(sighting: Sighting, known: (cause: Cause) => boolean): Promise<Cause | undefined> {
    let { judged, wrong } = sighting;
    const { row } = lastInstruction(judged.run);
    if (wrong === undefined || wrong === Wrong.Fault || !isFloatRow(row)) return undefined;
    const causes = await sharedCauses(judged, wrong, this.survey);
    if (causes.length > 0 && !causes[0].condition) this.habitual.set(habitKey(row, wrong), causes[0].cause);
    if (causes.length === 0 || !causes.every(({ cause }) => known(cause))) return undefined;
    for (const { cause, condition } of causes) {
      if (!condition) return cause;
      const [rest] = await this.comparison.judgeAny(simplify.without(judged.run, condition));
      if (!rest) continue;
      if (!wrongsOf(rest).includes(wrong)) return cause;
      judged = rest;
    }
    return undefined;
  }
}
