import { Reg, Vector } from '../x86/architecture.js';
import { Check } from '../x86/check.js';
import { readWide } from '../x86/wide.js';
import {
  crossesAddressSize,
  overridingBase,
  type Step,
  stateBefore,
  type VendorRule,
  wouldFault,
} from './vendor-step.js';

const VEX3 = 0xc4;
const MAP_0F3A = 3;
/** W, vvvv, L and pp of a VEX.256.66.W0 with no vvvv. */
const W0_L1_66 = 0x7d;
const VEX_W = 0x80;
const BYTE_MASKS = /^(v?maskmovdqu|maskmovq)$/;

/** Intel's manual asks for alignment, as for any SSE operand. */
function misalignedSha({ insn, vector, run }: Step): boolean {
  return insn.row.extension === 'sha' && vector === Vector.GeneralProtection && run.check === Check.Misaligned;
}

/** `vpermq` and `vpermpd` are opcodes 0 and 1 of their map. */
function quadPermuteWithW0({ insn, opcode, prefixes, vector }: Step): boolean {
  if (opcode !== VEX3 || vector !== Vector.InvalidOpcode) return false;
  const [first, second, own] = insn.bytes.subarray(prefixes.length + 1);
  return (first & 0x1f) === MAP_0F3A && second === W0_L1_66 && own <= 1;
}

/** Intel's manual has W ignored there. */
function quadElementInNarrowCode({ insn, opcode, prefixes }: Step): boolean {
  if (insn.bits === 64 || opcode !== VEX3 || !/^vp(insr|extr)d$/.test(insn.mnemonic)) return false;
  return (insn.bytes[prefixes.length + 2] & VEX_W) !== 0;
}

function maskedOffset(step: Step): bigint {
  return BigInt.asUintN(step.insn.addressSize * 8, readWide(stateBefore(step), Reg.Di * 2));
}

/** Intel's manual leaves it to the model whether bytes that the mask leaves out can fault. */
function maskedFault(step: Step): boolean {
  const { insn, vector, run } = step;
  if (!BYTE_MASKS.test(insn.mnemonic)) return false;
  if (insn.mnemonic === 'maskmovq' && vector !== undefined && run.check === Check.Type) return true;
  return wouldFault(step, overridingBase(step) + maskedOffset(step), insn.row.vectorSize);
}

function maskedWrap(step: Step): boolean {
  const { mnemonic, row } = step.insn;
  return BYTE_MASKS.test(mnemonic) && crossesAddressSize(step, maskedOffset(step), row.vectorSize);
}

/** Where Intel and AMD differ in MMX and AVX, apart from floating point. */
export const VECTOR_RULES: readonly VendorRule[] = [
  ['maskmovdqu next to a fault', maskedFault],
  ['maskmovdqu across the end of the addresses', maskedWrap],
  ['vpinsrd or vpextrd with VEX.W1 outside 64-bit mode', quadElementInNarrowCode],
  ['a misaligned operand of a SHA instruction', misalignedSha],
  ['vpermq or vpermpd with VEX.W0', quadPermuteWithW0],
];
