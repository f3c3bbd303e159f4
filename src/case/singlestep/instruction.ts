/** As much of a test's instruction as it takes to look up its masks and the quirks of its CPU. */
export interface Instruction {
  prefixes: readonly number[];
  /** One byte, or `0x0fxx`. */
  opcode: number;
  /** The bytes after the opcode, without the closing `hlt`. */
  operands: Uint8Array;
  /** The `reg` field of the byte after the opcode, which has a meaning only if that is a ModRM byte. */
  reg: number;
  length: number;
}

export enum Prefix {
  OperandSize = 0x66,
  AddressSize = 0x67,
  Lock = 0xf0,
  RepeatWhileNot = 0xf2,
  Repeat = 0xf3,
}

const PREFIXES = new Set([0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3]);

export function instructionOf(bytes: Uint8Array): Instruction {
  let at = 0;
  while (PREFIXES.has(bytes[at])) at++;
  const prefixes = [...bytes.subarray(0, at)];
  const opcode = bytes[at] === 0x0f ? 0x0f00 | bytes[++at] : (bytes[at] ?? 0);
  const operands = bytes.subarray(at + 1, -1);
  return { prefixes, opcode, operands, reg: (operands[0] >> 3) & 7, length: at + 1 + operands.length };
}
