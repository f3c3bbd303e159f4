import { lastInstruction, type Reference } from '../../harness/reference.js';
import { isMmx } from '../../x86/tables/operand.js';
import { Rule } from '../../x86/tables/row.js';
import type { Disagreement } from '../comparison.js';
import { Condition, conditionsOf } from '../float/conditions.js';
import { formOf } from '../float/survey.js';
import { Wrong } from '../float/wrongs.js';
import { effectOf, plainSymptomOf } from '../symptom.js';
import { familyOf } from '../traits.js';
import { repetition, situationOf } from './situations.js';
import { type Reach, tellingSizes } from './spread.js';

/** A title says what this very case does wrong, and under which of its conditions. */

/** Whether memory is wrong where the instruction has no business. */
export function strays({ accesses }: Reference, { differences }: Disagreement): boolean {
  const isOutside = (address: bigint): boolean =>
    accesses.every(({ start, length }) => address < start || address >= start + length);
  return differences.some(({ kind, field }) => kind === 'memory' && isOutside(BigInt(field.slice(1, -1))));
}

/** The widest operand, which is how far one that is taken for it can reach. */
const WIDEST = 32n;

function endsBeforeAbsent({ accesses, testCase }: Reference): boolean {
  return accesses.some(({ start, length }) =>
    testCase.initial.absent.some((range) => range.start >= start + length && range.start < start + WIDEST),
  );
}

/** `wrong` is what a floating-point case was reduced to. */
export function symptomText(run: Reference, disagreement: Disagreement, wrong?: Wrong): string {
  const symptom = plainSymptomOf(disagreement);
  if (wrong !== undefined && wrong !== Wrong.Fault && !(wrong === Wrong.Value && symptom.kind === 'flags'))
    return wrong;
  if (symptom.kind === 'result' && strays(run, disagreement))
    return situationOf(run)?.movesOperand ? 'reaches the wrong memory' : 'writes outside its operand';
  if (symptom.kind !== 'exception') return effectOf(symptom);
  const { expected, observed } = symptom;
  if (!expected && observed === '#PF' && endsBeforeAbsent(run)) return 'reaches beyond its operand';
  if (observed === '#UD') return 'is rejected as invalid';
  return expected && observed ? `raises ${observed} in place of ${expected}` : effectOf(symptom);
}

function modePhrase(run: Reference, { bits: widths }: Reach): string | false {
  const { mode } = run.testCase;
  const { bits } = lastInstruction(run);
  if (mode === 'real' || mode === 'v86') return `in ${mode === 'real' ? 'real' : 'virtual-8086'} mode`;
  if (bits === 64) return widths?.join() === '64' && 'in 64-bit code';
  if (widths?.join() === '16,32') return 'outside 64-bit mode';
  return (bits === 16 || widths?.join() === '32') && `in ${bits}-bit code`;
}

export interface Particulars {
  reach?: Reach;
  /** The instruction's other encodings do not have the fault. */
  ofEncoding?: boolean;
  wrong?: Wrong;
}

export function titleOf(run: Reference, disagreement: Disagreement, particulars: Particulars): string {
  const { reach = {}, ofEncoding, wrong } = particulars;
  const { mnemonic, row, operandSize, hasMemory } = lastInstruction(run);
  const float = wrong !== undefined && wrong !== Wrong.Fault;
  const unit = row.rules & (Rule.Avx | Rule.Mmx) ? formOf(row).unit : undefined;
  const [condition] = float ? conditionsOf(run) : [];
  const situation = situationOf(run)?.phrase(run);
  const symptom = symptomText(run, disagreement, wrong);
  const sized = tellingSizes(reach)?.includes(operandSize) && row.names.length === 1 && !symptom.includes('-bit');
  const words = [
    sized && `${operandSize * 8}-bit`,
    mnemonic,
    / (far|sreg|cr|dr)$/.exec(familyOf(row))?.[1],
    ofEncoding && `encoded as ${row.code.replace(/^(np |p(?=66|f[23]))/, '')}`,
    unit === 'VEX.256' && 'under VEX.L',
    row.operands.some(isMmx) && 'on MMX registers',
    reach.memory === hasMemory && (hasMemory ? 'on memory' : 'on a register'),
    situation || repetition(run),
    symptom,
    condition && !(condition === Condition.Inexact && wrong === Wrong.Value) && `with ${condition}`,
    modePhrase(run, reach),
  ];
  return words.filter(Boolean).join(' ');
}
