import type { InstructionShape } from '../harness/reference.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { type Instruction, mnemonicOf } from '../x86/decode/instruction.js';
import { accepts, Field, Scheme } from '../x86/tables/encoding.js';
import type { Row } from '../x86/tables/row.js';
import { VectorRule } from '../x86/tables/vector-rule.js';

/** Where the parts of an instruction's bytes are, and what an invalid one nearly is. */

export const LOCK = 0xf0;
export const OPERAND_SIZE = 0x66;
export const ADDRESS_SIZE = 0x67;
export const REPEATS: readonly number[] = [0xf2, 0xf3];
export const OVERRIDES: readonly number[] = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
const LEGACY_PREFIXES = [LOCK, OPERAND_SIZE, ADDRESS_SIZE, ...REPEATS, ...OVERRIDES];
const IS_LEGACY_PREFIX = new Uint8Array(256).map((_, byte) => Number(LEGACY_PREFIXES.includes(byte)));

export function countMask(operandSize: number): number {
  return operandSize === 8 ? 63 : 31;
}

export function littleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

export function isRex(byte: number, bits: number): boolean {
  return bits === 64 && byte >> 4 === 4;
}

export function prefixCount(bytes: Uint8Array, bits: number): number {
  let count = 0;
  while (count < bytes.length && (IS_LEGACY_PREFIX[bytes[count]] || isRex(bytes[count], bits))) count++;
  return count;
}

export function isLocked(bytes: Uint8Array, bits: number): boolean {
  for (let at = prefixCount(bytes, bits) - 1; at >= 0; at--) if (bytes[at] === LOCK) return true;
  return false;
}

/** The length of the immediates of a decoded instruction that has a ModRM byte. */
export function immediatesLength({ row, operandSize }: Instruction): number {
  return row.immediates.reduce((sum, { width }) => sum + (width > 0 ? width : Math.min(operandSize, 4)), 0);
}

const decoder = new BytesDecoder();
const padded = new Uint8Array(32);

/** Decodes bytes that are followed by zeros. The result is overwritten by the next call. */
export function decodePadded(bytes: ArrayLike<number>, bits: number): Instruction | undefined {
  padded.fill(0).set(bytes);
  return decoder.decode(padded, bits) === Decoded.Whole ? decoder.insn : undefined;
}

export function isTooLong(bytes: Uint8Array, bits: number): boolean {
  return decoder.decode(bytes, bits) === Decoded.TooLong;
}

/** The offset of the ModRM byte of a decoded instruction, which is just past its opcode. */
export function modrmOffset({
  prefixLength,
  bytes,
  row,
}: {
  prefixLength: number;
  bytes: Uint8Array;
  row: Row;
}): number {
  if (row.encoding.scheme === Scheme.Legacy) return prefixLength + 1 + Math.min(row.encoding.map, 2);
  return prefixLength + 1 + (bytes[prefixLength] === 0xc5 ? 2 : bytes[prefixLength] === 0x62 ? 4 : 3);
}

/** The start of an instruction with VEX.B, VEX.W and the top bit of vvvv at rest, if any is set outside 64-bit mode. */
export function withoutSpareVexBits(bytes: Uint8Array, bits: number): number[] | undefined {
  if (bits === 64) return undefined;
  const at = prefixCount(bytes, bits);
  if (bytes[at] !== 0xc4 || !(bytes[at + 1] >= 0xc0)) return undefined;
  const plain = [...bytes.subarray(0, at + 1), bytes[at + 1] | 0x20, (bytes[at + 2] | 0x40) & 0x7f];
  return plain.every((byte, index) => byte === bytes[index]) ? undefined : plain;
}

export const VEX_LENGTH = 4;

/** The offset of the byte with VEX.L, if that is set where either value gives the same instruction. Otherwise -1. */
export function spareLengthAt({ row: { encoding }, bytes, bits }: InstructionShape): number {
  if (encoding.scheme !== Scheme.Vex || !accepts(encoding, Field.L, 0)) return -1;
  const start = prefixCount(bytes, bits);
  const at = start + (bytes[start] === 0xc5 ? 1 : 2);
  return bytes[at] & VEX_LENGTH ? at : -1;
}

/** The offset of the SIB byte of a gather whose index has the number that means "none" elsewhere. Otherwise -1. */
export function indexFourAt({ row, bytes, bits }: InstructionShape): number {
  if (!(row.vectorRules & VectorRule.vsib)) return -1;
  const start = prefixCount(bytes, bits);
  const [extended, at] = [bits === 64 && !(bytes[start + 1] & 0x40), start + 5];
  return !extended && (bytes[at] & 0x38) === 0x20 ? at : -1;
}

export enum Invalidity {
  Lock = 'lock where it is not allowed',
  PrefixBeforeVex = 'a prefix before VEX',
  MandatoryPrefix = '66, f2 or f3 on an opcode that forbids it',
  VexLength = 'VEX.L set where it must be clear',
  VexRegister = 'VEX.vvvv set where it must be unused',
  NeedsMemory = 'a register where memory is required',
  NeedsRegister = 'memory where a register is required',
  OtherMode = 'an opcode that this mode does not have',
  Extension = 'an undefined opcode extension',
  Unknown = 'an undefined opcode',
}

export interface NearMiss {
  invalidity: Invalidity;
  /** The instruction that a small repair gives. */
  row?: Row;
  mnemonic: string;
}

function* repairs(bytes: Uint8Array, bits: number): Generator<readonly [Invalidity, ArrayLike<number>, number?]> {
  const count = prefixCount(bytes, bits);
  const prefixes = [...bytes.subarray(0, count)];
  const body = [...bytes.subarray(count), 0, 0];
  const dropping = (dropped: readonly number[]): number[] => [
    ...prefixes.filter((byte) => !dropped.includes(byte)),
    ...body,
  ];
  const editing = (at: number, edit: (byte: number) => number): number[] => [
    ...prefixes,
    ...body.with(at, edit(body[at])),
  ];
  const vex = (body[0] === 0xc4 || body[0] === 0xc5) && (bits === 64 || body[1] >= 0xc0);
  const fields = body[0] === 0xc4 ? 2 : 1;
  const modrm = vex ? fields + 2 : body[0] !== 0x0f ? 1 : body[1] === 0x38 || body[1] === 0x3a ? 3 : 2;
  while (body.length <= modrm) body.push(0);
  if (prefixes.includes(LOCK)) yield [Invalidity.Lock, dropping([LOCK])];
  if (vex) {
    yield [Invalidity.PrefixBeforeVex, body];
    yield [Invalidity.VexLength, editing(fields, (byte) => byte & ~VEX_LENGTH)];
    yield [Invalidity.VexRegister, editing(fields, (byte) => byte | 0x78)];
  }
  if (body[modrm] >= 0xc0) yield [Invalidity.NeedsMemory, editing(modrm, (byte) => byte & 0x38)];
  else yield [Invalidity.NeedsRegister, editing(modrm, (byte) => byte | 0xc0)];
  yield [Invalidity.MandatoryPrefix, dropping(REPEATS)];
  yield [Invalidity.MandatoryPrefix, dropping([OPERAND_SIZE, ...REPEATS])];
  const unprefixed = [...prefixes.filter((byte) => !isRex(byte, bits)), ...body];
  if (!vex) yield [Invalidity.OtherMode, unprefixed, bits === 64 ? 32 : 64];
  for (const reg of [0, 2, 4]) yield [Invalidity.Extension, editing(modrm, (byte) => (byte & 0xc7) | (reg << 3))];
}

/** Why bytes that do not decode are invalid: the first small repair that makes them valid says. */
export function nearMiss(bytes: Uint8Array, bits: number): NearMiss {
  for (const [invalidity, repaired, otherBits = bits] of repairs(bytes, bits)) {
    const insn = decodePadded(repaired, otherBits);
    if (insn) return { invalidity, row: insn.row, mnemonic: mnemonicOf(insn) };
  }
  // With several faults at once, the one that is left without `lock` counts.
  const lock = bytes.subarray(0, prefixCount(bytes, bits)).indexOf(LOCK);
  if (lock >= 0)
    return nearMiss(
      bytes.filter((_, at) => at !== lock),
      bits,
    );
  return { invalidity: Invalidity.Unknown, mnemonic: '(invalid)' };
}
