import { NONE } from '../../case/flat.js';
import { lastInstruction } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import type { Form } from '../../x86/forms.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Comparison, Judged } from '../comparison.js';
import { Wrong, wrongsOf } from '../float/wrongs.js';
import { plainSymptomOf, type Symptom } from '../symptom.js';
import { codeBits, costOf } from './census.js';
import type { Footprints } from './footprints.js';
import { kinOf, routineOf, routinesOf } from './kin.js';
import { SharedCode } from './shared-code.js';
import { isCommon, type Reach, type Shows, type Spread, tellingSizes } from './spread.js';

/** Which instructions a fault of one instruction belongs with. One slip has many symptoms, so few of those count here. */

/** In the words of the first release's keys, so that a bin keeps its id where nothing has joined it. */
enum Part {
  Results = ' gives the wrong result',
  Flags = ' sets the wrong flags',
  UpperHalf = ' leaves the upper half of a 32-bit result',
  Rejected = ' is rejected as invalid',
  Checks = '',
}

/** The label of a bin, and what else sets it apart from those with that label. */
export interface Home {
  name: string;
  part: string;
}

export function symptomIn({ verdict }: Judged): Symptom | undefined {
  return verdict.kind === 'mismatch' ? plainSymptomOf(verdict) : undefined;
}

const GRAVE = [Wrong.Fault, Wrong.Top, Wrong.Value];

/** Anything but flags, tags and the like. */
export const isGrave: Shows = (judged) => {
  const symptom = symptomIn(judged);
  if (!symptom || symptom.kind === 'flags') return false;
  const isFloat = lastInstruction(judged.run).row.rules & Rule.Optional;
  return !isFloat || wrongsOf(judged).some((wrong) => GRAVE.includes(wrong));
};

const hasWrongFlags: Shows = (judged) => symptomIn(judged)?.kind === 'flags';
const keepsUpperHalf: Shows = (judged) => symptomIn(judged)?.kind === 'upper-half';
const hasWrongFault: Shows = (judged) => symptomIn(judged)?.kind === 'exception';
/** Only a copy of the core shows this, and it comes of whatever else is wrong. */
const isInternal: Shows = (judged) => ['ops', 'ending'].includes(symptomIn(judged)?.kind ?? '');
export const hasWrongValue: Shows = (judged) => isGrave(judged) && !hasWrongFault(judged) && !isInternal(judged);

function nameOf(row: Row): string {
  const { name, wide } = kinOf(row);
  return wide ? routineOf(row) : name;
}

/** One row for each instruction that is taken to share this one's faults, itself first. */
function closeKinOf(row: Row): Row[] {
  return kinOf(row).wide ? [row] : [row, ...routinesOf(row).filter((other) => routineOf(other) !== routineOf(row))];
}

function isWithin({ sizes, memory, bits }: Reach, form: Form): boolean {
  const hasSize = !sizes || sizes.includes(form.size);
  return hasSize && (memory ?? form.memory) === form.memory && (!bits || bits.includes(codeBits(form)));
}

/** Not all rows of an instruction have a register form, or exist outside 64-bit mode, so a need for those is left out. */
function keyOfReach(reach: Reach): string {
  const [{ memory, bits }, sizes] = [reach, tellingSizes(reach)];
  const parts = [sizes && `sizes ${sizes}`, memory && 'memory', bits && !bits.includes(64) && `bits ${bits}`];
  return parts.map((part) => (part ? `, ${part}` : '')).join('');
}

export class Homes {
  private readonly sharedCode: SharedCode;

  constructor(
    comparison: Comparison,
    private readonly spread: Spread,
    private readonly footprints: Footprints,
  ) {
    this.sharedCode = new SharedCode(comparison, footprints);
  }

  /** The first plain case of these instructions that shows it, in a form where that is common unless `rarely` will do. */
  async example(rows: readonly Row[], shows: Shows, rarely = false): Promise<Judged | undefined> {
    const { census } = this.spread;
    for (const form of rows.flatMap((row) => census.sentinelsOf(row))) {
      const showing = await census.showing(form, shows);
      if (showing.example && (rarely || isCommon(showing))) return showing.example;
    }
    return undefined;
  }

  /** Whether plain cases of the close kin commonly show it. Then whatever else a case has, the fault does not need it. */
  async isPlainly(row: Row, shows: Shows): Promise<boolean> {
    return (await this.example(closeKinOf(row), shows)) !== undefined;
  }

  /** Wrong flags or upper halves, where no plain case has a wrong result, must not hide a rare one. */
  private async noise(judged: Judged, wrong?: Wrong): Promise<[part: Part, way: string, shows: Shows] | undefined> {
    if (keepsUpperHalf(judged)) {
      const hasMore: Shows = (each) => hasWrongValue(each) && !keepsUpperHalf(each);
      const isPartOfMore = await this.isPlainly(lastInstruction(judged.run).row, hasMore);
      return isPartOfMore ? undefined : [Part.UpperHalf, 'upper halves', keepsUpperHalf];
    }
    const ofFloats = wrong !== undefined && !GRAVE.includes(wrong);
    if (!ofFloats && !hasWrongFlags(judged) && !isInternal(judged)) return undefined;
    const shows: Shows = ofFloats ? (each) => wrongsOf(each).includes(wrong) : hasWrongFlags;
    const kin = closeKinOf(lastInstruction(judged.run).row);
    // A string comparison works out its flags and its result from the same mask.
    if (kinOf(kin[0]).name === 'string compare') return undefined;
    // Wrong integer flags stand by themselves. A special value that a float instruction mishandles shows in both ways.
    const isApart = hasWrongFlags(judged) || (await this.example(kin, shows));
    const isNoise = isApart && !(await this.example(kin, isGrave, true));
    return isNoise ? [Part.Flags, ofFloats ? wrong : 'flags', shows] : undefined;
  }

  /** A system instruction's checks are code of their own. A fault that a wrong value brings about is none of theirs. */
  private async isOfChecks(judged: Judged): Promise<boolean> {
    const [{ row }, symptom] = [lastInstruction(judged.run), symptomIn(judged)];
    if (!demandsOf(row).system || kinOf(row).name === 'port') return false;
    if (isInternal(judged) && judged.run.vector !== NONE) return true;
    if (isInternal(judged))
      return (await this.isPlainly(row, hasWrongFault)) && !(await this.isPlainly(row, hasWrongValue));
    if (symptom?.kind !== 'exception') return symptom?.kind === 'error-code';
    if (symptom.expected + symptom.observed === '#PF' || (!symptom.expected && symptom.observed === '#SS'))
      return false;
    return symptom.expected !== '' || !(await this.isPlainly(row, hasWrongValue));
  }

  /** Close kin are one, unless coverage shows that the first of them to fail has no code in common with this case. */
  private async amongCloseKin(judged: Judged, shows: Shows): Promise<string> {
    const { row } = lastInstruction(judged.run);
    const first = this.footprints.available ? await this.example(routinesOf(row), shows) : undefined;
    if (!first || routineOf(lastInstruction(first.run).row) === routineOf(row)) return nameOf(row);
    const own = (await this.example([row], shows, true)) ?? judged;
    return (await this.footprints.overlap(own, first)) === false ? `${routineOf(row)} alone` : nameOf(row);
  }

  /** What the form needs, if the fault of its row's plainest failing form plainly does not reach it. */
  private async otherReach(form: Form, shows: Shows): Promise<string> {
    const { spread } = this;
    if (!isCommon(await spread.census.showing(form, shows))) return '';
    for (const plainer of spread.census.formsOf(form.row).sort((a, b) => costOf(a) - costOf(b))) {
      if (!isCommon(await spread.census.showing(plainer, shows))) continue;
      return isWithin(await spread.reach(plainer, shows), form) ? '' : keyOfReach(await spread.reach(form, shows));
    }
    return '';
  }

  /** The first instruction that fails in the same code as this one or its close kin, where coverage shows that. */
  private async bySharedCode(row: Row, way = 'results', shows = isGrave): Promise<string | undefined> {
    for (const relative of closeKinOf(row)) {
      const eldest = await this.sharedCode.eldest(relative, way, shows);
      if (eldest) return nameOf(eldest);
    }
    return undefined;
  }

  /** A wrong #UD comes from the decoder, as a rule. */
  async ofRejected(row: Row): Promise<Home> {
    const shared = await this.bySharedCode(row);
    return shared ? { name: shared, part: Part.Results } : { name: nameOf(row), part: Part.Rejected };
  }

  /** `wrong` is what a floating-point case was reduced to. */
  async of(judged: Judged, wrong?: Wrong): Promise<Home> {
    const last = lastInstruction(judged.run);
    const { row } = last;
    if (await this.isOfChecks(judged)) return { name: nameOf(row), part: Part.Checks };
    const [part, way, shows] = (await this.noise(judged, wrong)) ?? [Part.Results, 'results', isGrave];
    const shared = await this.bySharedCode(row, way, shows);
    if (shared) return { name: shared, part };
    const form = this.spread.formOf(last);
    const needs = form ? await this.otherReach(form, shows) : '';
    if (!kinOf(row).wide) return { name: await this.amongCloseKin(judged, shows), part: part + needs };
    return { name: nameOf(form ? (await this.spread.eldest(form, judged, shows)).row : row), part: part + needs };
  }
}
