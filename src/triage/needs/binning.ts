import { lastInstruction, type Reference } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { Vector, vectorName } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import type { Form } from '../../x86/forms.js';
import { NO_ROW } from '../../x86/tables/index.js';
import { Rule } from '../../x86/tables/row.js';
import { nearMiss } from '../anatomy.js';
import type { Comparison, Disagreement, Judged } from '../comparison.js';
import { type Explained, SYSTEM_CHECKS } from '../explain.js';
import { type Cause, causeOf } from '../finding.js';
import { Condition, conditionsOf } from '../float/conditions.js';
import { isStatus, Wrong, wrongsOf } from '../float/wrongs.js';
import { Reducer } from '../reduce.js';
import { effectOf, plainSymptomOf, type Symptom } from '../symptom.js';
import { profileOf, Trait } from '../traits.js';
import { Census } from './census.js';
import { Footprints } from './footprints.js';
import { grade } from './grade.js';
import { type Home, Homes, hasWrongValue, isGrave } from './homes.js';
import { kinOf } from './kin.js';
import { NARROWING } from './narrow.js';
import { rivalOf } from './order.js';
import { groupOf, idInSequence, writesItsCode, writesNearItsCode } from './sequence.js';
import { jumpGoesAstray, movePassesCheck } from './shared-checks.js';
import { repetition, Sharing, situationOf } from './situations.js';
import { isCommon, type Shows, Spread } from './spread.js';
import { type Particulars, strays, symptomText, titleOf } from './title.js';

/** From one symptom's explanation to the bin of its cause, by what the case needs. */

interface Placed {
  /** Of the bin. */
  id: string;
  /** Left out, the title is made from the case. */
  title?: string;
  particulars?: Particulars;
  /** A fault in the case only shows that an operand is wrong. */
  byValue?: boolean;
}

const RESULT: Symptom = { kind: 'result' };
const UNTOUCHED: Symptom = { kind: 'exception', expected: '#PF', observed: '' };
const MMX_AT_FAULT = 'a faulting MMX instruction changes registers';
const BEFORE_REFUSAL = 'an invalid instruction changes registers before it is refused';
const OWN_CODE = 'a store into the code that is running goes wrong';
const OF_MEMORY = ['', '#PF', '#GP', '#SS'];
const DECODE_FAULTS = [Vector.InvalidOpcode, Vector.DeviceNotAvailable];

function idOf(label: string, key = label): string {
  return causeOf('mismatch', label, key, key).id;
}

function idOfHome({ name, part }: Home): string {
  return idOf(name, `in ${name}${part}`);
}

function showing(symptom: Symptom): Shows {
  const effect = effectOf(symptom);
  return ({ verdict }) => {
    const other = verdict.kind === 'mismatch' ? plainSymptomOf(verdict) : undefined;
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
function ofRepetition({ accesses }: Reference, symptom: Symptom): string {
  const end =
    accesses.length === 0 ? 'with a count of 0' : symptom.kind === 'state-at-fault' ? 'at a fault' : 'as it runs';
  return idOf('rep', `rep ${end}`);
}

export class Binning {
  private readonly spread: Spread;
  private readonly homes: Homes;

  constructor(private readonly comparison: Comparison) {
    const census = new Census(comparison);
    const footprints = new Footprints(comparison, census);
    this.spread = new Spread(census, footprints);
    this.homes = new Homes(comparison, this.spread, footprints);
  }

  private async homeOf(judged: Judged, wrong?: Wrong): Promise<string> {
    return idOfHome(await this.homes.of(judged, wrong));
  }

  /** Whether the instruction's plain cases have a wrong result that accounts for another symptom. */
  private async isOfResult(form: Form, symptom: Symptom, shows: Shows): Promise<boolean> {
    if (symptom.kind === 'exception' && symptom.observed === '#UD') return false;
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
    const flags = (await this.spread.census.cases(form)).flatMap(({ verdict }) => {
      const other = verdict.kind === 'mismatch' ? plainSymptomOf(verdict) : undefined;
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

  private async ofOrder(judged: Judged): Promise<Placed | undefined> {
    const rival = await rivalOf(judged, this.comparison);
    if (!rival) return undefined;
    const { run } = judged;
    const due = DECODE_FAULTS.includes(run.vector) ? 'decoding' : 'a check';
    const [{ traits, mnemonic }, { row }] = [profileOf(lastInstruction(run)), lastInstruction(run)];
    const reason =
      row === NO_ROW ? `for ${traits[0] ?? 'its length'}` : run.check ? `when ${run.check}` : `by ${mnemonic}`;
    const title = `${rival} before ${vectorName(run.vector)} is raised ${reason}`;
    return { id: idOf('order of faults', `${rival} before ${due}`), title };
  }

  /** Reducing moves an operand that ModRM names into the data, unless the fault needs it where it is. */
  private async needsOwnCode(run: Reference, disagreement: Disagreement, { culprit }: Explained): Promise<boolean> {
    const { row, hasMemory } = lastInstruction(run);
    if (run.steps > 1) return culprit !== undefined && writesItsCode(run);
    const stays = hasMemory && row.encoding.modrm && !run.final?.exception && writesNearItsCode(run);
    return stays && !strays(run, disagreement) && !(await this.homes.isPlainly(row, isGrave));
  }

  private async place(judged: Judged, disagreement: Disagreement, explained: Explained): Promise<Placed> {
    const { run } = judged;
    const last = lastInstruction(run);
    const asExplained = { id: explained.id, title: explained.title };
    if (await this.needsOwnCode(run, disagreement, explained))
      return { id: idOf('store into code', OWN_CODE), title: OWN_CODE };
    if (explained.culprit) return { ...asExplained, id: idInSequence(groupOf(explained.culprit)) };
    if (run.steps > 1) return asExplained;
    const own = plainSymptomOf(disagreement);
    // Only a copy of the core shows these, and they come of a wrong result.
    const symptom = own.kind === 'ending' || own.kind === 'ops' ? RESULT : own;
    // A 67 that is needed on a stack instruction is better told as the situation that it makes.
    const odd = profileOf(last).traits.some((trait) => trait !== Trait.SpareAddressSize);
    const plain = (last.row !== NO_ROW && !odd) || run.check === Check.VirtualInterrupt;
    const { wrong } = explained;
    const situation = plain ? situationOf(run) : undefined;
    // A target that refuses all of a situation never gets as far as the check, and then only its error code differs.
    const refused = situation?.shares === Sharing.Nothing && symptom.kind === 'error-code';
    if (plain && SYSTEM_CHECKS.includes(run.check) && !refused) return { id: idOf('check', run.check) };
    const order = await this.ofOrder(judged);
    if (order) return order;
    const atFault = symptom.kind === 'state-at-fault';
    const needless =
      plain &&
      (situation || atFault) &&
      (await this.homes.isPlainly(last.row, atFault ? hasWrongValue : showing(symptom)));
    if (needless && (explained.specific || atFault)) return { id: await this.homeOf(judged, wrong) };
    if (situation?.shares === Sharing.Nothing) return { id: idOf(situation.name) };
    // The byte mask of `maskmovq` may have to be its data too, which has no bearing on the state at its fault.
    const inRegisters = atFault && symptom.part === 'registers' && !(wrong && isStatus(wrong));
    const meant = inRegisters && last.row === NO_ROW ? nearMiss(last.bytes, last.bits).row : last.row;
    if (inRegisters && meant && meant.rules & Rule.Mmx)
      return { id: idOf('MMX at fault', MMX_AT_FAULT), title: MMX_AT_FAULT };
    if (inRegisters && last.row === NO_ROW)
      return { id: idOf('invalid at fault', BEFORE_REFUSAL), title: BEFORE_REFUSAL };
    const [trait] = profileOf(last).traits;
    // No decoder takes an override for part of a vector opcode.
    if (trait === Trait.SpareOverride && last.row !== NO_ROW)
      return { ...asExplained, id: idOf(trait.replace(/^a /, ''), trait) };
    if (last.row === NO_ROW || trait) return asExplained;
    if (atFault && repetition(run)) return { id: ofRepetition(run, symptom) };
    if (situation) {
      const shared = situation.shares === Sharing.Kin ? kinOf(last.row).name : effectOf(symptom);
      return { id: idOf(situation.name, `${situation.name}: ${shared}`) };
    }
    const trapped = disagreement.expected.exception?.vector === Vector.Debug && symptom.kind !== 'exception';
    return (await this.ofInstruction(judged, symptom, !!explained.specific || trapped, wrong)) ?? asExplained;
  }

  /** For one plain instruction in no situation. Unless it is `specific`, the explanation may already be the right one. */
  private async ofInstruction(
    judged: Judged,
    symptom: Symptom,
    specific: boolean,
    wrong?: Wrong,
  ): Promise<Placed | undefined> {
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

  /** The case may come back plainer. The explanation's id is the one that the first release gave the finding. */
  async bin(reduced: Judged, explained: Explained): Promise<{ best: Judged; cause: Cause }> {
    const { specific: _, culprit: _culprit, wrong, ...named } = explained;
    if (reduced.verdict.kind !== 'mismatch' || reduced.verdict.breach) return { best: reduced, cause: named };
    const keeps = wrong && wrong !== Wrong.Fault ? (each: Judged) => wrongsOf(each).includes(wrong) : undefined;
    const reducer = new Reducer(this.comparison, reduced, NARROWING, keeps);
    await reducer.simplify();
    const { best } = reducer;
    const { run, verdict } = best;
    if (verdict.kind !== 'mismatch') return { best, cause: named };
    const { id, title, particulars, byValue } = await this.place(best, verdict, explained);
    const cause: Cause = {
      ...named,
      id,
      title: title ?? titleOf(run, verdict, { ...particulars, wrong }),
      severity: grade(run, verdict, wrong, byValue),
      symptoms: [symptomText(run, verdict, wrong)],
    };
    return { best, cause: id === named.id ? cause : { ...cause, formerIds: [named.id] } };
  }
}
