import { lastInstruction, type Reference } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { Vector } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import type { Form } from '../../x86/forms.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Comparison, Judged } from '../comparison.js';
import { Condition, conditionsOf } from '../float/conditions.js';
import { isStatus, Wrong, wrongsOf } from '../float/wrongs.js';
import { effectOf, type Symptom } from '../symptom.js';
import { Census } from './census.js';
import { Footprints } from './footprints.js';
import { type Home, Homes, hasWrongValue, isGrave, symptomIn } from './homes.js';
import { kinOf } from './kin.js';
import { idOf, type Placed } from './placed.js';
import { jumpGoesAstray, movePassesCheck } from './shared-checks.js';
import { repetition } from './situations.js';
import { isCommon, type Shows, Spread } from './spread.js';

/** Places a mismatch that needs nothing but its instruction, by what that instruction's plain cases show. */

const RESULT: Symptom = { kind: 'result' };
const UNTOUCHED: Symptom = { kind: 'exception', expected: '#PF', observed: '' };
const OF_MEMORY = ['', '#PF', '#GP', '#SS'];

function idOfHome({ name, part }: Home): string {
  return idOf(name, name + part);
}

function showing(symptom: Symptom): Shows {
  const effect = effectOf(symptom);
  return (judged) => {
    const other = symptomIn(judged);
    if (other?.kind === 'flags' && symptom.kind === 'flags')
      return other.flags.some((flag) => symptom.flags.includes(flag));
    return other !== undefined && effectOf(other) === effect;
  };
}

const isRejected: Shows = ({ verdict }) =>
  verdict.kind === 'mismatch' &&
  verdict.observed.exception?.vector === Vector.InvalidOpcode &&
  verdict.expected.exception?.vector !== Vector.InvalidOpcode;

function isOfMemory(symptom: Symptom): boolean {
  return symptom.kind === 'exception' && OF_MEMORY.includes(symptom.expected) && OF_MEMORY.includes(symptom.observed);
}

/** The conditions of state and control. Which special values an instruction gets wrong is only a symptom. */
const SETTINGS = [
  Condition.Pending,
  Condition.EmptyStack,
  Condition.FullStack,
  Condition.Unmasked,
  Condition.Daz,
  Condition.Ftz,
  Condition.Rounding,
];

/** What instructions that go wrong under the same condition share: one setting, or one rule for all of a unit. */
function ofCondition(run: Reference, wrong: Wrong): string | undefined {
  const [{ row }, [condition]] = [lastInstruction(run), conditionsOf(run)];
  const what = isStatus(wrong) ? 'status flags' : 'results';
  if (condition === Condition.Precision) return idOf(condition, `${what} with ${condition}`);
  if (condition === Condition.TwoNans && wrong === Wrong.Value && row.rules & Rule.X87) return idOf('x87 two NaNs');
  return SETTINGS.includes(condition) ? idOf(kinOf(row).name, `${kinOf(row).name} with ${condition}`) : undefined;
}

/** The string instructions share their loop, and what goes wrong in it depends on where it ends. */
export function ofRepetition({ accesses }: Reference, symptom: Symptom): string {
  const end =
    accesses.length === 0 ? 'with a count of 0' : symptom.kind === 'state-at-fault' ? 'at a fault' : 'as it runs';
  return idOf('rep', `rep ${end}`);
}

export class InstructionBinning {
  private readonly spread: Spread;
  private readonly homes: Homes;

  constructor(private readonly comparison: Comparison) {
    const census = new Census(comparison);
    const footprints = new Footprints(comparison, census);
    this.spread = new Spread(census, footprints);
    this.homes = new Homes(comparison, this.spread, footprints);
  }

  /** Whether the row's close kin commonly give wrong values in plain cases, or have this symptom there. */
  isBroken(row: Row, symptom?: Symptom): Promise<boolean> {
    const shows = symptom && showing(symptom);
    return this.homes.isPlainly(row, (each) => hasWrongValue(each) || !!shows?.(each));
  }

  /** The bin of the plain cases of a row that is broken. */
  async ofBroken(row: Row): Promise<string | undefined> {
    const example = await this.homes.example([row], hasWrongValue);
    return example && this.homeOf(example);
  }

  async homeOf(judged: Judged, wrong?: Wrong): Promise<string> {
    return idOfHome(await this.homes.of(judged, wrong));
  }

  /** Whether the instruction's plain cases have a wrong result that accounts for another symptom. */
  private async isOfResult(form: Form, symptom: Symptom, shows: Shows): Promise<boolean> {
    const results = await this.spread.census.showing(form, shows);
    if (symptom.kind === 'flags' || symptom.kind === 'upper-half' || symptom.kind === 'rip') return isCommon(results);
    const verdict = results.example?.verdict;
    const inMemory = verdict?.kind === 'mismatch' && verdict.differences.some(({ kind }) => kind === 'memory');
    if (isOfMemory(symptom) && (inMemory || demandsOf(form.row).pointers !== 0)) return isCommon(results);
    // Such an instruction is run as another one.
    return results.rate === 'always' && symptom.kind === 'exception' && symptom.expected === '';
  }

  /** Which of its wrong flags a case shows depends on its values, so all those of the form's plain cases count. */
  private async widened(form: Form, symptom: Symptom): Promise<Symptom> {
    if (symptom.kind !== 'flags') return symptom;
    const flags = (await this.spread.census.mismatches(form)).flatMap((judged) => {
      const other = symptomIn(judged);
      return other?.kind === 'flags' ? other.flags : [];
    });
    return flags.length > 0 ? { kind: 'flags', flags } : symptom;
  }

  private async ofInteger(judged: Judged, form: Form, own: Symptom, specific: boolean): Promise<Placed | undefined> {
    const { spread } = this;
    const absorbed = own.kind !== 'result' && (await this.isOfResult(form, own, showing(RESULT)));
    if (!specific && !absorbed) return undefined;
    const shows = showing(await this.widened(form, absorbed ? RESULT : own));
    const particulars = {
      reach: await spread.reach(form, shows),
      ofEncoding: await spread.isOfEncoding(judged, shows),
    };
    const byValue = absorbed && own.kind === 'exception';
    return { id: await this.homeOf(judged), particulars, byValue };
  }

  private async ofFloat(judged: Judged, form: Form, wrong: Wrong): Promise<Placed> {
    const shows: Shows = (each) => wrongsOf(each).includes(wrong);
    const anyway = await this.homes.isPlainly(form.row, (each) => isGrave(each) || shows(each));
    const id = (anyway ? undefined : ofCondition(judged.run, wrong)) ?? (await this.homeOf(judged, wrong));
    return { id, particulars: { reach: { bits: (await this.spread.reach(form, shows)).bits } } };
  }

  /** A fault that only shows a store being left out, or an instruction that never gives the right result anyway. */
  private async ofFloatFault(judged: Judged, form: Form, symptom: Symptom): Promise<Placed | undefined> {
    const { run } = judged;
    const leftOut = isOfMemory(symptom) && conditionsOf(run)[0] === Condition.Unmasked && run.accesses[0]?.write;
    const id = leftOut ? ofCondition(run, Wrong.Value) : undefined;
    if (id) return { id, byValue: true };
    for (const wrong of symptom.kind === 'exception' ? [Wrong.Top, Wrong.Value] : []) {
      const shows: Shows = (each) => wrongsOf(each).includes(wrong);
      const sized = isOfMemory(symptom) && (await this.spread.reach(form, shows)).bits !== undefined;
      if (sized || (await this.isOfResult(form, symptom, shows)))
        return { id: await this.homeOf(judged), byValue: true };
    }
    return undefined;
  }

  /** A wrong #UD that needs certain operands is not that of a whole extension. */
  private async ofRejection(judged: Judged, specific: boolean): Promise<Placed | undefined> {
    const last = lastInstruction(judged.run);
    const form = this.spread.formOf(last);
    const plain = form ? await this.spread.census.cases(form) : [];
    const isPartly = !plain.every(isRejected) && (judged.run.check === Check.None || plain.some(isRejected));
    if (!specific && !isPartly) return undefined;
    const ofEncoding = await this.spread.isOfEncoding(judged, isRejected);
    return {
      id: idOfHome(await this.homes.ofRejected(last.row)),
      particulars: { reach: form && (await this.spread.reach(form, isRejected)), ofEncoding },
    };
  }

  /** For one plain instruction in no situation. Unless it is `specific`, the explanation may already be the right one. */
  async place(judged: Judged, symptom: Symptom, specific: boolean, wrong?: Wrong): Promise<Placed | undefined> {
    const { run } = judged;
    const last = lastInstruction(run);
    const faults = symptom.kind === 'exception' ? symptom : undefined;
    if (isRejected(judged)) return this.ofRejection(judged, specific);
    const ownCheck = isOfMemory(symptom) && (await movePassesCheck(run, this.comparison, faults?.observed !== ''));
    const astray = symptom.kind === 'rip' || run.check === Check.BranchLimit || run.check === Check.BranchCanonical;
    if (astray && (await jumpGoesAstray(run, this.comparison))) return { id: idOf('near branch'), byValue: !!faults };
    const isOwn = specific || ownCheck || run.check === Check.Port;
    const repeats = isOwn && repetition(run) && run.check !== Check.Port;
    if (repeats && !(await this.homes.isPlainly(last.row, isGrave))) return { id: ofRepetition(run, symptom) };
    const form = this.spread.formOf(last);
    if (wrong !== undefined && wrong !== Wrong.Fault)
      return isOwn && form ? this.ofFloat(judged, form, wrong) : undefined;
    if (demandsOf(last.row).system || !form) return isOwn ? { id: await this.homeOf(judged) } : undefined;
    const isFloat = last.row.rules & Rule.Optional;
    const absorbed = isFloat ? await this.ofFloatFault(judged, form, symptom) : undefined;
    if (absorbed || (isFloat && !isOwn)) return absorbed;
    // An access that the instruction leaves out fails no check, whichever would have been first.
    return this.ofInteger(judged, form, ownCheck ? UNTOUCHED : symptom, isOwn);
  }
}
