import { lastInstruction } from '../harness/reference.js';
import { Check } from '../x86/check.js';
import type { Judged } from './comparison.js';
import type { Finding } from './finding.js';
import { tellingCondition } from './float/explain.js';
import { formOf } from './float/survey.js';
import { Wrong } from './float/wrongs.js';
import { situationOf } from './needs/situations.js';
import { plainSymptomOf } from './symptom.js';
import { formTag, profileOf } from './traits.js';

/** Remembers where triage took the mismatches that looked alike beforehand, so that a search need not reduce them all. */

/** A look says nothing until this many of its cases have been reduced, all to one bin. */
const LEAST_AGREEING = 3;
/** A second bug may hide behind the same look, so at least one case in this many is still reduced. */
const LONGEST_GAP = 16;

/** One instruction that goes wrong, as yet unreduced. */
export interface Sighting {
  judged: Judged;
  /** What a floating-point case would be reduced to. */
  wrong?: Wrong;
}

interface Look {
  /** The last finding, or nothing once two have parted. */
  finding: Finding | undefined;
  agreeing: number;
  sinceReduced: number;
}

/** The look of the case in its own form, and, if there is more to it than a wrong value, in any. */
function looksOf({ judged: { run, verdict }, wrong }: Sighting): string[] {
  if (verdict.kind !== 'mismatch') return [];
  const last = lastInstruction(run);
  const { traits } = profileOf(last);
  const ofFloats = wrong !== undefined && wrong !== Wrong.Fault;
  const condition = ofFloats ? tellingCondition(run) : undefined;
  const shown = ofFloats ? [wrong, formOf(last.row).unit, condition] : Object.values(plainSymptomOf(verdict));
  const look = [...traits, run.check, run.vector, situationOf(run)?.name, ...shown].join('|');
  const isOdd = traits.length > 0 || run.check !== Check.None || condition !== undefined;
  return [`${formTag(last)} ${last.hasMemory} ${look}`, ...(isOdd ? [look] : [])];
}

function binOf({ cause }: Finding): string {
  return [cause.id, cause.formerIds].join();
}

export class Sightings {
  private readonly looks = new Map<string, Look>();

  /** The last finding of the bin that the case would end in, unless it is to be reduced. */
  recall(sighting: Sighting): Finding | undefined {
    for (const key of looksOf(sighting)) {
      const look = this.looks.get(key);
      if (!look) continue;
      if (!look.finding) return undefined;
      if (look.agreeing < LEAST_AGREEING) continue;
      if (++look.sinceReduced < Math.min(look.agreeing, LONGEST_GAP)) return look.finding;
      look.sinceReduced = 0;
      return undefined;
    }
    return undefined;
  }

  /** A finding that is `specific` to its instruction says nothing for other forms, and ends all trust in their look. */
  note(sighting: Sighting, finding: Finding | undefined, specific: boolean): void {
    for (const [place, key] of looksOf(sighting).entries()) {
      const look = this.looks.get(key) ?? { finding, agreeing: 0, sinceReduced: 0 };
      const agrees = finding && look.finding && binOf(finding) === binOf(look.finding) && !(specific && place > 0);
      this.looks.set(key, { ...look, finding: agrees ? finding : undefined, agreeing: look.agreeing + 1 });
    }
  }
}
