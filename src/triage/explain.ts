import { type ExecutedInstruction, lastInstruction, type Reference } from '../harness/reference.js';
import { demandsOf } from '../input/demands.js';
import { Check } from '../x86/check.js';
import { Scheme } from '../x86/tables/encoding.js';
import { NO_ROW } from '../x86/tables/index.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { ADDRESS_SIZE, decodePadded, Invalidity, OVERRIDES, prefixCount } from './anatomy.js';
import type { Disagreement, Judged } from './comparison.js';
import { missingInstructionCause, missingOpCause, targetCrashCause } from './crash.js';
import { Breach, isTroubled } from './failing-ops.js';
import { type Cause, causeOf } from './finding.js';
import type { Wrong } from './float/wrongs.js';
import { symptomText } from './needs/title.js';
import type { Prober } from './probes.js';
import { effectOf, type Symptom, symptomOf } from './symptom.js';
import { Trait } from './trait.js';
import { EXPAND_DOWN, formTag, hasExpandDown, OP_FAILS, profileOf } from './traits.js';

/**
 * Explains a reduced case by a trait that it needs, a rule that it breaks, or else its instruction. Accept files hold
 * the ids that this gives, so its keys must stay as they are.
 */

const VECTOR = Rule.Sse | Rule.Mmx | Rule.Avx;

/** Checks that several system instructions share. `needs/binning.ts` bins by them, and the ids here do not. */
export const SYSTEM_CHECKS: readonly Check[] = [Check.CodeSegment, Check.StackSegment, Check.Iopl];

/** What one symptom comes down to. `needs/binning.ts` finds the bin that it shares with the others of its cause. */
export interface Explained extends Cause {
  /** It is named after its instruction, for want of anything that others share. */
  specific?: boolean;
  /** What a floating-point case was reduced to. */
  wrong?: Wrong;
  /** The instruction of a sequence that is to blame. */
  culprit?: Row;
}

interface Subject {
  run: Reference;
  instruction: ExecutedInstruction;
  family: string;
  traits: readonly string[];
  check: Check;
  /** What goes wrong, as the end of a title. */
  shown: string;
}

/** `key` must hold nothing that varies among the findings of one cause. The title may say more of this one. */
function mismatch(label: string, key: string, avoid: string[], title = key): Cause {
  return { ...causeOf('mismatch', label, key, title), avoid };
}

/** A system instruction has dozens of checks, and one slip among them shows in many ways. So it gets one bin. */
function ofSystemInstruction(instruction: ExecutedInstruction, effect: string): Cause | undefined {
  if (!demandsOf(instruction.row).system) return undefined;
  const { family } = profileOf(instruction);
  return mismatch(family, family, [formTag(instruction)], `${family} ${effect}`);
}

function ofInvalid(subject: Subject, expected: string, observed: string): Cause {
  const {
    traits: [invalidity],
    family,
    instruction: { bytes, bits },
  } = subject;
  const vex = [0xc4, 0xc5].includes(bytes[prefixCount(bytes, bits)]);
  let what = invalidity === Invalidity.Unknown && vex ? 'an undefined VEX opcode' : invalidity;
  if (invalidity === Invalidity.Extension) what += ` of ${family}`;
  const avoid = invalidity === Invalidity.Extension ? [invalidity, family] : [invalidity];
  // Another register in the place of an extension repairs a gather too.
  const told = invalidity === Invalidity.Extension && /gather/.test(family) ? 'a gather with one register twice' : what;
  return mismatch(
    what.replace(/^an? (undefined opcode (?=ext))?/, ''),
    what,
    avoid,
    `${told} ${observed ? `raises ${observed} in place of ${expected}` : 'is accepted'}`,
  );
}

function ofTrait({ traits: [trait], instruction, shown }: Subject): Cause {
  if (trait === Trait.StrayRex) return mismatch(trait, `${trait} is honoured`, [trait]);
  if (trait === Trait.UnmaskedCount) return mismatch('unmasked count', 'a shift count is not masked', [trait]);
  if (trait === Trait.EqualRegisters) return mismatch('equal registers', `${trait} gives the wrong result`, [trait]);
  // Vector instructions have a decoder of their own in most emulators, which reads these prefixes as part of the opcode.
  const kind = trait.includes('needless') && instruction.row.rules & VECTOR ? ' on a vector instruction' : '';
  return mismatch(trait.replace(/^an? /, ''), trait + kind, [trait], `${instruction.mnemonic} with ${trait} ${shown}`);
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

export function ofChangeAtFault(part: string): Cause {
  return mismatch(`${part} at fault`, `a faulting instruction changes ${part}`, ['faults']);
}

function ofFault(subject: Subject, symptom: Symptom): Cause | undefined {
  const { check, family } = subject;
  if (symptom.kind === 'state-at-fault' && symptom.part !== 'registers') return ofChangeAtFault(symptom.part);
  if (symptom.kind === 'state-at-fault' && subject.instruction.row.rules & Rule.X87)
    return mismatch('x87 at fault', 'a faulting x87 instruction changes registers', [family, 'faults']);
  if (symptom.kind === 'state-at-fault' && subject.instruction.row.rules & Rule.Mmx)
    return mismatch('MMX at fault', 'a faulting MMX instruction changes registers', [family, 'faults']);
  if (symptom.kind === 'state-at-fault' && subject.instruction.row.rules & VECTOR)
    return mismatch('vector at fault', 'a faulting vector instruction changes registers', [family, 'faults']);
  const refused = symptom.kind === 'exception' && !symptom.expected && !demandsOf(subject.instruction.row).system;
  if (refused && hasExpandDown(subject.run.before))
    return mismatch('expand-down', `an access within ${EXPAND_DOWN} faults`, [EXPAND_DOWN, 'retires']);
  if ([Check.None, Check.Privilege, Check.Selector, Check.NotPresent, ...SYSTEM_CHECKS].includes(check))
    return undefined;
  if (symptom.kind === 'error-code')
    return mismatch('error code', 'a failed segment or address check gives the wrong error code', [check]);
  if (symptom.kind !== 'exception') return undefined;
  const label = Object.entries(Check).find(([, text]) => text === check)?.[0] ?? family;
  const title = `${profileOf(subject.instruction).mnemonic} ${subject.shown} when ${check}`;
  return mismatch(label.replace(/\B[A-Z]/g, '-$&'), `the right fault is not raised when ${check}`, [check], title);
}

async function ofSequence({ run, family, instruction }: Subject, prober: Prober): Promise<Explained> {
  if (await prober.firstIsReplaceable(run)) {
    const effect = 'goes wrong after another instruction';
    return (
      ofSystemInstruction(instruction, effect) ?? {
        ...mismatch(`${family} in sequence`, `${family} ${effect}`, [family, 'sequence']),
        culprit: instruction.row,
      }
    );
  }
  const [first] = run.instructions;
  const culprit = profileOf(first).family;
  const effect = 'spoils the next instruction';
  return (
    ofSystemInstruction(first, effect) ?? {
      ...mismatch(`after ${culprit}`, `${culprit} ${effect}`, [culprit, 'sequence']),
      culprit: first.row,
    }
  );
}

async function ofCommonSymptom(
  { run, instruction }: Subject,
  symptom: Symptom,
  prober: Prober,
): Promise<Cause | undefined> {
  if (instruction.row.rules & (VECTOR | Rule.X87)) return undefined;
  const size = symptom.kind === 'upper-half' ? 4 : instruction.operandSize || 4;
  const common = await prober.common(run.testCase, symptom, size);
  if (common === undefined) return undefined;
  if (symptom.kind === 'flags') return mismatch(common, `${common} is wrong`, ['retires']);
  const subject = symptom.kind === 'result' ? `an instruction of ${size * 8} bits` : 'an instruction';
  return mismatch(common, `${subject} ${effectOf(symptom)}`, ['retires']);
}

async function ofMismatch(subject: Subject, disagreement: Disagreement, prober: Prober): Promise<Explained> {
  const { run, instruction, family, traits, check } = subject;
  const symptom = symptomOf(disagreement);
  if (instruction.row === NO_ROW && check === Check.Encoding && symptom.kind === 'exception')
    return ofInvalid(subject, symptom.expected, symptom.observed);
  // A count decides only whether there is an access, and not how that is checked.
  const byTrait = traits.length > 0 && !(traits[0] === Trait.UnmaskedCount && symptom.kind === 'exception');
  if (instruction.row !== NO_ROW && byTrait) return ofTrait(subject);
  if (run.steps > 1 && symptom.kind !== 'state-at-fault') return ofSequence(subject, prober);
  const general = ofFault(subject, symptom) ?? (await ofCommonSymptom(subject, symptom, prober));
  if (general) return general;
  const avoid = [formTag(instruction), disagreement.expected.exception ? 'faults' : 'retires'];
  const way = symptom.kind === 'result' && addressing(subject);
  if (way) return mismatch(way, `${way} reaches the wrong memory`, avoid);
  // A wrong #UD comes from the decoder, and stands in for whatever should have happened.
  const rejected = symptom.kind === 'exception' && symptom.observed === '#UD';
  const effect = rejected ? 'is rejected as invalid' : effectOf(symptom);
  const group = instruction.row.encoding.scheme === Scheme.Vex ? 'VEX' : instruction.extension;
  const name = rejected && group !== 'base' ? `an instruction of ${group}` : family;
  if (name !== family) {
    const title = `${instruction.mnemonic}, of ${group}, ${effect}${instruction.bits === 16 ? ' in 16-bit code' : ''}`;
    return mismatch(`${group} rejected`, `${name} ${effect}`, avoid, title);
  }
  return {
    ...(ofSystemInstruction(instruction, effect) ?? mismatch(family, `${name} ${effect}`, avoid)),
    specific: true,
  };
}

/** A plain `mov` is what is left of a case if all instructions share the fault. */
function ofBreach(breach: Breach, { failure }: Reference, family: string): Cause {
  // These share the code that reads the TSS's port bitmap.
  const culprit = failure?.op === 'read' && /^(in|out)s?$/.test(family) ? 'a port instruction' : family;
  const title = breach === Breach.Invented ? `${family} ${breach}` : `${culprit} ${breach} ${failure?.op}`;
  const cause = causeOf('invariant', `${culprit} ${failure?.op ?? 'refused'}`, title, title);
  return breach === Breach.Invented ? cause : { ...cause, avoid: [family, OP_FAILS] };
}

export async function explain({ run, verdict }: Judged, prober: Prober): Promise<Explained | undefined> {
  const instruction = lastInstruction(run);
  const { family, traits, mnemonic } = profileOf(instruction);
  const avoid = instruction.row === NO_ROW ? [...traits, family] : [family];
  switch (verdict.kind) {
    case 'mismatch':
      if (verdict.breach) return ofBreach(verdict.breach, run, family);
      return ofMismatch(
        { run, instruction, family, traits, check: run.check, shown: symptomText(run, verdict) },
        verdict,
        prober,
      );
    case 'crash':
      return { ...targetCrashCause(verdict, family, instruction.row === NO_ROW ? traits[0] : ''), avoid };
    case 'hang':
      return { ...causeOf('hang', family, family, `${family} does not end`), avoid: [family] };
    case 'unimplemented-op':
      // The instruction is as good as any other where the op is there.
      return isTroubled(run.testCase) ? missingOpCause(verdict.op) : { ...missingOpCause(verdict.op), avoid };
    case 'unimplemented-instruction':
      return missingInstructionCause(mnemonic, instruction.extension);
    default:
      return undefined;
  }
}
