import type { Case } from '../case/case.js';
import { reference } from '../harness/reference.js';
import type { ExecutedInstruction } from '../harness/reference-types.js';
import { Check } from '../x86/check.js';
import { NO_ROW } from '../x86/tables/index.js';
import { Rule } from '../x86/tables/row.js';
import { ADDRESS_SIZE, decodePadded, Invalidity, OVERRIDES, prefixCount } from './anatomy.js';
import type { Disagreement, Judged } from './comparison.js';
import { crashCause, missingInstructionCause, missingOpCause } from './crash.js';
import { type Cause, causeOf } from './finding.js';
import type { Prober } from './probes.js';
import { type Symptom, symptomOf } from './symptom.js';
import { profileOf, Trait } from './traits.js';

/** Names the cause of a reduced case: a trait that it needs, a rule that it breaks, or else its instruction. */

interface Subject {
  testCase: Case;
  instruction: ExecutedInstruction;
  family: string;
  traits: string[];
  check: Check;
}

/** The title is the key, so it must hold nothing that varies among the findings of one cause. */
function mismatch(label: string, title: string, avoid: string[]): Cause {
  return { ...causeOf('mismatch', label, title, title), avoid };
}

function effectOf(symptom: Symptom): string {
  switch (symptom.kind) {
    case 'exception':
      return symptom.expected ? `does not raise ${symptom.expected}` : `wrongly raises ${symptom.observed}`;
    case 'error-code':
      return `gives ${symptom.vector} the wrong error code`;
    case 'state-at-fault':
      return `changes ${symptom.part} though it faults`;
    case 'flags':
      return 'sets the wrong flags';
    case 'upper-half':
      return 'leaves the upper half of a 32-bit result';
    case 'rip':
      return 'leaves rip in the wrong place';
    case 'result':
      return 'gives the wrong result';
  }
}

function ofInvalid({ traits: [invalidity], family, instruction: { bytes, bits } }: Subject): Cause {
  if (invalidity === Invalidity.Unknown) {
    const [first, second] = bytes.subarray(prefixCount(bytes, bits));
    const map =
      first !== 0x0f
        ? [0xc4, 0xc5].includes(first)
          ? 'VEX'
          : 'one-byte'
        : second === 0x38 || second === 0x3a
          ? 'three-byte'
          : 'two-byte';
    return mismatch('undefined-opcode', `an undefined ${map} opcode is accepted`, [invalidity]);
  }
  if (invalidity !== Invalidity.Extension) return mismatch(invalidity, `${invalidity} is accepted`, [invalidity]);
  return mismatch(`${family} extension`, `${invalidity} of ${family} is accepted`, [invalidity, family]);
}

function ofTrait({ traits: [trait], instruction }: Subject, symptom: Symptom): Cause {
  if (trait === Trait.StrayRex) return mismatch(trait, `${trait} is honoured`, [trait]);
  if (trait === Trait.EqualRegisters) return mismatch('equal registers', `${trait} gives the wrong result`, [trait]);
  const rejected = symptom.kind === 'exception' && symptom.observed === '#UD';
  const kind = instruction.row.rules & Rule.Sse ? ' on a vector instruction' : '';
  return mismatch(trait, `${trait}${kind} ${rejected ? 'is rejected' : 'changes the result'}`, [trait]);
}

/** The way in which a plain `mov` reaches memory, if that is all that is left of the case. */
function addressing({ instruction: { bytes, bits, hasMemory }, family }: Subject): string | undefined {
  const insn = family === 'mov' && hasMemory ? decodePadded(bytes, bits) : undefined;
  if (!insn) return undefined;
  const prefixes = bytes.subarray(0, insn.prefixLength);
  if (prefixes.some((byte) => OVERRIDES.includes(byte))) return 'a segment override';
  if (prefixes.includes(ADDRESS_SIZE)) return 'an address-size prefix';
  if (insn.ripRelative) return 'a rip-relative address';
  return insn.index >= 0 ? 'an indexed address' : undefined;
}

function ofFault(subject: Subject, symptom: Symptom): Cause | undefined {
  const { check, family } = subject;
  if (symptom.kind === 'state-at-fault' && symptom.part !== 'registers') {
    return mismatch(`${symptom.part} at fault`, `a faulting instruction changes ${symptom.part}`, ['faults']);
  }
  if (check === Check.None || check === Check.Privilege) return undefined;
  if (symptom.kind === 'error-code') return mismatch('error code', `the wrong error code when ${check}`, [check]);
  if (symptom.kind !== 'exception') return undefined;
  const label = Object.entries(Check).find(([, text]) => text === check)?.[0] ?? family;
  return mismatch(label.replace(/\B[A-Z]/g, '-$&'), `the right fault is not raised when ${check}`, [check]);
}

async function ofSequence({ testCase, family }: Subject, prober: Prober): Promise<Cause> {
  if (await prober.firstIsReplaceable(testCase)) {
    return mismatch(`${family} in sequence`, `${family} goes wrong after another instruction`, ['sequence', family]);
  }
  const first = profileOf(reference(testCase).instructions[0]).family;
  return mismatch(`after ${first}`, `what follows ${first} goes wrong`, ['sequence', first]);
}

async function ofCommonSymptom(
  { testCase, instruction }: Subject,
  symptom: Symptom,
  prober: Prober,
): Promise<Cause | undefined> {
  if (instruction.row.rules & Rule.Sse) return undefined;
  const size = symptom.kind === 'upper-half' ? 4 : instruction.operandSize || 4;
  const common = await prober.common(testCase, symptom, size);
  if (common === undefined) return undefined;
  if (symptom.kind === 'flags') return mismatch(common, `${common} is wrong`, ['retires']);
  const subject = symptom.kind === 'result' ? `an instruction of ${size * 8} bits` : 'an instruction';
  return mismatch(common, `${subject} ${effectOf(symptom)}`, ['retires']);
}

async function ofMismatch(subject: Subject, disagreement: Disagreement, prober: Prober): Promise<Cause> {
  const { testCase, instruction, family, traits, check } = subject;
  const symptom = symptomOf(disagreement);
  if (instruction.row === NO_ROW && check === Check.Encoding && symptom.kind === 'exception') return ofInvalid(subject);
  if (instruction.row !== NO_ROW && traits.length > 0) return ofTrait(subject, symptom);
  if (testCase.steps > 1 && symptom.kind !== 'state-at-fault') return ofSequence(subject, prober);
  const general = ofFault(subject, symptom) ?? (await ofCommonSymptom(subject, symptom, prober));
  if (general) return general;
  const way = addressing(subject);
  if (way) return mismatch(way, `${way} reaches the wrong memory`, [`mov/${instruction.operandSize}`]);
  if (
    symptom.kind === 'exception' &&
    symptom.observed === '#UD' &&
    !symptom.expected &&
    instruction.extension !== 'base'
  ) {
    return mismatch(
      `${instruction.extension} rejected`,
      `an instruction of ${instruction.extension} is rejected as invalid`,
      [family],
    );
  }
  const avoid = [`${family}/${instruction.operandSize}`, disagreement.expected.exception ? 'faults' : 'retires'];
  return mismatch(family, `${family} ${effectOf(symptom)}`, avoid);
}

export async function explain({ testCase, verdict }: Judged, prober: Prober): Promise<Cause | undefined> {
  const { instructions, check } = reference(testCase);
  const instruction = instructions[instructions.length - 1];
  const { family, traits, mnemonic } = profileOf(instruction);
  const avoid = instruction.row === NO_ROW ? [...traits, family] : [family];
  switch (verdict.kind) {
    case 'mismatch':
      return ofMismatch({ testCase, instruction, family, traits, check }, verdict, prober);
    case 'crash':
      return { ...crashCause('crash', verdict, false, instruction.row === NO_ROW ? traits[0] : ''), avoid };
    case 'hang':
      return { ...causeOf('hang', family, family, `${family} does not end`), avoid: [family] };
    case 'unimplemented-op':
      return { ...missingOpCause(verdict.op), avoid };
    case 'unimplemented-instruction':
      return { ...missingInstructionCause(mnemonic, instruction.extension), avoid };
    default:
      return undefined;
  }
}
