import type { Final } from '../case/case.js';
import { vectorName } from '../x86/architecture.js';
import type { Disagreement } from './comparison.js';

/** How a result is wrong, without the values. */
export type Symptom =
  /** The exceptions differ. Either name may be empty. */
  | { kind: 'exception'; expected: string; observed: string }
  | { kind: 'error-code'; vector: string }
  /** Both faulted alike, but the state differs. */
  | { kind: 'state-at-fault'; part: 'flags' | 'memory' | 'registers'; debugTrap: boolean }
  | { kind: 'flags'; flags: string[] }
  /** A register differs only in its upper half, which should have been cleared. */
  | { kind: 'upper-half' }
  | { kind: 'rip' }
  | { kind: 'result' }
  /** Only a copy of the core, or a target that mishandles an op's failure, can show these. */
  | { kind: 'ending' | 'ops' };

export function symptomOf({ expected, observed, differences, refused }: Disagreement): Symptom {
  const [want, got] = [expected, observed].map(({ exception }) => (exception ? vectorName(exception.vector) : ''));
  const [{ kind: first }] = differences;
  if (first === 'ending' || first === 'ops') return { kind: first };
  if (want !== got) return { kind: 'exception', expected: want, observed: got };
  if (first === 'error-code') return { kind: 'error-code', vector: want };
  const others = differences.filter(({ field }) => field !== 'rflags');
  if (want !== '' || refused) {
    const part = others.every(({ kind }) => kind === 'memory') ? 'memory' : 'registers';
    return { kind: 'state-at-fault', part: others.length === 0 ? 'flags' : part, debugTrap: want === '#DB' };
  }
  if (others.length === 0) return { kind: 'flags', flags: differences[0].flags ?? [] };
  if (others.every(({ field }) => field === 'rip')) return { kind: 'rip' };
  const upperHalves = others.every(
    ({ kind, field, expected: right, observed: wrong }) =>
      kind === 'register' && field.startsWith('r') && BigInt(right) === BigInt.asUintN(32, BigInt(wrong)),
  );
  return { kind: upperHalves ? 'upper-half' : 'result' };
}

/** A single step traps after the instruction has retired, so what is wrong then is a wrong result like any other. */
export function plainSymptomOf(disagreement: Disagreement): Symptom {
  const symptom = symptomOf(disagreement);
  if (symptom.kind !== 'state-at-fault' || !symptom.debugTrap) return symptom;
  const { expected, observed } = disagreement;
  const retired = (final: Final): Final => ({ ...final, exception: undefined });
  return symptomOf({ ...disagreement, expected: retired(expected), observed: retired(observed) });
}

/** What the instruction does wrong, as the end of a title. */
export function effectOf(symptom: Symptom): string {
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
    case 'ending':
      return 'ends differently from the unchanged core';
    case 'ops':
      return 'calls the ops differently from the unchanged core';
    case 'result':
      return 'gives the wrong result';
  }
}

/** Whether a simpler case may stand for the first. A wrong value may turn into another, but not into a wrong fault. */
export function isSameKind(first: Symptom, next: Symptom): boolean {
  const isValue = ({ kind }: Symptom): boolean => ['flags', 'upper-half', 'rip', 'result'].includes(kind);
  if (first.kind === 'exception' && next.kind === 'exception') {
    // A fault in place of a single step's trap is as wrong without the trap.
    if (first.expected === '#DB' && next.expected === '') return first.observed === next.observed;
    // What a target does in place of a fault depends on the operands, so only the missing fault counts.
    return first.expected === next.expected && (first.expected !== '' || first.observed === next.observed);
  }
  if (first.kind === 'state-at-fault' && next.kind === 'state-at-fault') return first.part === next.part;
  // A single step traps after the instruction has retired, so what is wrong then may be wrong without it.
  if (first.kind === 'state-at-fault' && first.debugTrap) return isValue(next);
  // Flags that are always wrong would otherwise take in every wrong result.
  if (first.kind === 'result' && next.kind === 'flags') return false;
  return isValue(first) ? isValue(next) : first.kind === next.kind;
}
