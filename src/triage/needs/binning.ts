import { lastInstruction, type Reference } from '../../harness/reference.js';
import { Vector, vectorName } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import { NO_ROW } from '../../x86/tables/index.js';
import { Rule } from '../../x86/tables/row.js';
import { nearMiss } from '../anatomy.js';
import type { Comparison, Disagreement, Judged } from '../comparison.js';
import { type Explained, SYSTEM_CHECKS } from '../explain.js';
import type { Cause } from '../finding.js';
import { isStatus, Wrong, wrongsOf } from '../float/wrongs.js';
import { Reducer } from '../reduce.js';
import { effectOf, plainSymptomOf, type Symptom } from '../symptom.js';
import { Trait } from '../trait.js';
import { profileOf } from '../traits.js';
import { InstructionBinning, ofRepetition } from './by-instruction.js';
import { grade } from './grade.js';
import { kinOf } from './kin.js';
import { NARROWING } from './narrow.js';
import { rivalOf } from './order.js';
import { idOf, type Placed } from './placed.js';
import { groupOf, idInSequence, writesItsCode, writesNearItsCode } from './sequence.js';
import { repetition, Sharing, situationOf } from './situations.js';
import { strays, symptomText, titleOf } from './title.js';

/** From one symptom's explanation to the bin of its cause, by what the case needs. */

const RESULT: Symptom = { kind: 'result' };
const MMX_AT_FAULT = 'a faulting MMX instruction changes registers';
const BEFORE_REFUSAL = 'an invalid instruction changes registers before it is refused';
const OWN_CODE = 'a store into the code that is running goes wrong';
const IN_OWN_CODE: Placed = { id: idOf('store into code', OWN_CODE), title: OWN_CODE };
const DECODE_FAULTS = [Vector.InvalidOpcode, Vector.DeviceNotAvailable];

export class Binning {
  private readonly instructions: InstructionBinning;

  constructor(private readonly comparison: Comparison) {
    this.instructions = new InstructionBinning(comparison);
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
  private async needsOwnCode(run: Reference, disagreement: Disagreement): Promise<boolean> {
    const { row, hasMemory } = lastInstruction(run);
    const stays = hasMemory && row.encoding.modrm && !run.final?.exception && writesNearItsCode(run);
    return stays && !strays(run, disagreement) && !(await this.instructions.isBroken(row));
  }

  /** An instruction that is wrong by itself stays in a sequence where no case can start from the state that it meets. */
  private async ofSequence(run: Reference, { id, title, culprit }: Explained): Promise<Placed> {
    for (const { row } of run.instructions.toReversed()) {
      const home = row === NO_ROW ? undefined : await this.instructions.ofBroken(row);
      if (home) return { id: home, title };
    }
    if (!culprit) return { id, title };
    // An x87 image is large enough to cover the code by chance.
    return writesItsCode(run) && !(culprit.rules & Rule.X87)
      ? IN_OWN_CODE
      : { id: idInSequence(groupOf(culprit)), title };
  }

  private async place(judged: Judged, disagreement: Disagreement, explained: Explained): Promise<Placed> {
    const { run } = judged;
    const { instructions } = this;
    const last = lastInstruction(run);
    const asExplained = { id: explained.id, title: explained.title };
    if (run.steps > 1) return this.ofSequence(run, explained);
    if (await this.needsOwnCode(run, disagreement)) return IN_OWN_CODE;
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
    const mayBeNeedless = plain && (atFault || (situation && explained.specific));
    if (mayBeNeedless && (await instructions.isBroken(last.row, atFault ? undefined : symptom)))
      return { id: (await instructions.ofBroken(last.row)) ?? (await instructions.homeOf(judged, wrong)) };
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
    return (await instructions.place(judged, symptom, !!explained.specific || trapped, wrong)) ?? asExplained;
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
