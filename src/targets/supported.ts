import type { Case, Final } from '../case/case.js';
import { applyOverrides, changesBetween, initialState, type Overrides } from '../case/machine.js';
import { reference } from '../harness/reference.js';
import type { Reference } from '../harness/reference-types.js';
import { Flag, MODE_NAMES, Vector } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import { SYSTEM_REGISTERS, XMM_REGISTERS } from '../x86/registers.js';
import { newState } from '../x86/state.js';
import { OperandKind } from '../x86/tables/operand.js';
import { type Capabilities, STATE_GROUPS, type StateGroup } from './target.js';

const GROUP_OF = new Map<string, StateGroup>([
  ...SYSTEM_REGISTERS.map((name) => [name, 'control'] as const),
  ...[...XMM_REGISTERS, 'mxcsr'].map((name) => [name, 'xmm'] as const),
]);

const DEBUG_FLAGS = BigInt(Flag.Trap | Flag.Resume);

const before = newState();
const after = newState();

function undeclared(
  declared: readonly StateGroup[],
  { mode }: Case,
  { regs, segs }: Overrides,
): StateGroup | undefined {
  for (const name in regs) {
    const group = GROUP_OF.get(name);
    if (group && !declared.includes(group)) return group;
  }
  if (declared.includes('segments')) return undefined;
  for (const [name, fields] of Object.entries(segs)) {
    const onlyBase = mode === 'long64' && (name === 'fs' || name === 'gs') && Object.keys(fields).join() === 'base';
    if (!onlyBase) return 'segments';
    if (!declared.includes('fs-gs-base')) return 'fs-gs-base';
  }
  return undefined;
}

function usesControlRegister({ instructions, final }: Reference): boolean {
  const retired = final?.exception ? instructions.slice(0, -1) : instructions;
  return retired.some(({ row }) =>
    row.operands.some(({ kind }) => kind === OperandKind.Control || kind === OperandKind.Debug),
  );
}

/** The trap and resume flags belong with the debug registers. */
function usesDebugFlags({ initial }: Case, final?: Final): boolean {
  return (((initial.regs.rflags ?? 0n) | (final?.regs.rflags ?? 0n)) & DEBUG_FLAGS) !== 0n;
}

/** Cases may spell out values that change nothing, so only real differences count. */
function missingState(declared: readonly StateGroup[], testCase: Case, final?: Final): StateGroup | undefined {
  const vector = final?.exception?.vector;
  if (vector === Vector.PageFault && testCase.initial.absent.length > 0 && !declared.includes('absent'))
    return 'absent';
  if (undeclared(declared, testCase, testCase.initial)) {
    const machine = startingMachine(MODE_NAMES.indexOf(testCase.mode), testCase.cpl);
    const group = undeclared(declared, testCase, changesBetween(machine, initialState(testCase, before)));
    if (group) return group;
  }
  if (testCase.cpl === 0 && !declared.includes('control') && usesControlRegister(reference(testCase))) return 'control';
  if (!declared.includes('control') && usesDebugFlags(testCase, final)) return 'control';
  if (!final || !undeclared(declared, testCase, final)) return undefined;
  after.set(initialState(testCase, before));
  const changes = changesBetween(before, applyOverrides(after, final));
  // These are never compared.
  delete changes.regs.shadow;
  if (vector === Vector.PageFault) delete changes.regs.cr2;
  if (vector === Vector.Debug) delete changes.regs.dr6;
  return undeclared(declared, testCase, changes);
}

function missingExtension(declared: readonly string[], { instructions }: Reference): string | undefined {
  return instructions.find(({ extension }) => extension !== 'base' && !declared.includes(extension))?.extension;
}

/** Why a target with these capabilities cannot be held to a case, as a short phrase to count skips by. */
export function unsupportedReason(capabilities: Capabilities, testCase: Case): string | undefined {
  const { modes, cpls, state, extensions, maxSteps } = capabilities;
  const { mode, cpl, steps } = testCase;
  if (!modes.includes(mode)) return `target lacks mode ${mode}`;
  if (mode !== 'real' && mode !== 'v86' && !cpls.includes(cpl)) return `target lacks ring ${cpl}`;
  if (steps === 0) return 'no whole instruction';
  if (steps > maxSteps) return 'too many steps for the target';
  const extension = extensions && missingExtension(extensions, reference(testCase));
  if (extension) return `target lacks extension ${extension}`;
  if (STATE_GROUPS.every((group) => state.includes(group))) return undefined;
  const group = missingState(state, testCase, testCase.final ?? reference(testCase).final);
  return group && (group === 'absent' ? 'target lacks absent pages' : `target lacks ${group} state`);
}
