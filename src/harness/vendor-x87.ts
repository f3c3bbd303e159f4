import { SAVED_REGISTER_SIZE, Slot } from '../x86/exec/x87-control.js';
import { crossesAddressSize, type Step, type VendorRule } from './vendor-step.js';

const ENVIRONMENT = /^(fldenv|fnstenv)$/;
const WHOLE_STATE = /^(frstor|fnsave)$/;

/** Of a memory operand that takes several accesses, and otherwise 0. */
function sizeInPieces({ insn: { row, hasMemory, operandSize } }: Step): number {
  const environment = Slot.Count * Math.min(operandSize, 4);
  if (ENVIRONMENT.test(row.names[0])) return environment;
  if (WHOLE_STATE.test(row.names[0])) return environment + 8 * SAVED_REGISTER_SIZE;
  return hasMemory && (row.takes === 'f80' || row.takes === 'bcd') ? SAVED_REGISTER_SIZE : 0;
}

/** Where Intel and AMD differ in the x87 and its saved state. */
export const X87_RULES: readonly VendorRule[] = [
  [
    'a long x87 operand across the end of the addresses',
    (step) => crossesAddressSize(step, step.insn.offset, sizeInPieces(step)),
  ],
];
