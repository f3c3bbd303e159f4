import { Reg } from '../x86/architecture.js';
import { Rex } from '../x86/decode/instruction.js';
import { accepts, type Encoding, Field, Scheme } from '../x86/tables/encoding.js';
import { immediateSize, OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule, Sizing } from '../x86/tables/row.js';
import { VectorRule } from '../x86/tables/vector-rule.js';
import type { U64 } from '../x86/u64.js';

/** Encodes a row with chosen operands, as a compiler would: with no prefix that it does not need. */

export interface Address {
  /** With 16-bit addresses, `si`, `di` or `bx`. */
  base: number;
  displacement: number;
}

export interface Operands {
  size: number;
  /** Where the row fixes `reg` or `rm`, its own value is taken. */
  reg: number;
  rm: number | Address;
  vvvv?: number;
  immediate?: U64;
  lock?: boolean;
  /** `0xf2` or `0xf3`, for a string instruction. */
  repeat?: number;
}

const MANDATORY = [0, 0x66, 0xf3, 0xf2];
const NARROW_RM: Readonly<Record<number, number>> = { [Reg.Si]: 4, [Reg.Di]: 5, [Reg.Bx]: 7 };
const NO_INDEX = 0x24;

/** `wanted`, or else the next value that the field accepts. */
function nearest(encoding: Encoding, field: Field, width: number, wanted: number): number {
  for (let tries = 0; tries < width; tries++) {
    const value = (wanted + tries) % width;
    if (accepts(encoding, field, value)) return tries === 0 ? wanted : value;
  }
  return wanted;
}

function registerIn(encoding: Encoding, field: Field, wanted: number): number {
  return ((encoding.accepts >> field) & 0xff) === 0xff ? wanted : nearest(encoding, field, 8, wanted & 7);
}

function putAddress(bytes: number[], reg: number, { base, displacement }: Address, bits: number): void {
  const size = displacement >= -0x80 && displacement < 0x80 ? 1 : bits === 16 ? 2 : 4;
  bytes.push((size === 1 ? 0x40 : 0x80) | (reg << 3) | (bits === 16 ? NARROW_RM[base] : base & 7));
  if (bits !== 16 && (base & 7) === Reg.Sp) bytes.push(NO_INDEX);
  for (let byte = 0; byte < size; byte++) bytes.push(displacement >> (byte * 8));
}

function putLegacyPrefixes(bytes: number[], row: Row, operands: Operands, bits: number, rex: number): void {
  const { size, lock, repeat } = operands;
  const { map } = row.encoding;
  const sized = row.sizing === Sizing.Full || row.sizing === Sizing.WordOrDword;
  const mandatory = MANDATORY[nearest(row.encoding, Field.Prefix, 4, 0)];
  if (sized && size < 8 && (size === 2) !== (bits === 16)) bytes.push(0x66);
  if (lock) bytes.push(0xf0);
  if (repeat) bytes.push(repeat);
  if (mandatory) bytes.push(mandatory);
  if (rex) bytes.push(Rex.Present | rex);
  if (map > 0) bytes.push(0x0f);
  if (map > 1) bytes.push(map === 2 ? 0x38 : 0x3a);
}

function putVex(bytes: number[], { encoding, vectorRules }: Row, vvvv: number, rex: number): void {
  const unused = vectorRules & VectorRule.vvvv ? ~vvvv & 15 : 15;
  const fields = (unused << 3) | (nearest(encoding, Field.L, 2, 0) << 2) | nearest(encoding, Field.Prefix, 4, 0);
  if (encoding.map === 1 && (rex & ~Rex.R) === 0) bytes.push(0xc5, (rex === 0 ? 0x80 : 0) | fields);
  else bytes.push(0xc4, ((~rex & 7) << 5) | encoding.map, ((rex & Rex.W) << 4) | fields);
}

/** For a legacy or VEX row with no absolute offset. A relative one is the immediate. */
export function encodePlainly(row: Row, bits: number, operands: Operands): Uint8Array {
  const { encoding, rules } = row;
  const { size, vvvv = 0, immediate } = operands;
  const reg = encoding.modrm ? registerIn(encoding, Field.Reg, operands.reg) : 0;
  const address = typeof operands.rm === 'number' ? undefined : operands.rm;
  const named = typeof operands.rm === 'number' ? registerIn(encoding, Field.Rm, operands.rm) : operands.rm.base;
  const rm = encoding.modrm || encoding.span > 1 ? named : 0;
  const needsW = !accepts(encoding, Field.ModeAndW, bits === 64 ? 2 : 0);
  const wide = needsW || (size === 8 && row.sizing !== Sizing.Native && !(rules & (Rule.Default64 | Rule.Force64)));
  const rex = (wide ? Rex.W : 0) | ((reg >> 3) * Rex.R) | ((rm >> 3) * Rex.B);

  const bytes: number[] = [];
  if (encoding.scheme === Scheme.Legacy) putLegacyPrefixes(bytes, row, operands, bits, rex);
  else putVex(bytes, row, vvvv, rex);
  bytes.push(encoding.span > 1 ? encoding.opcode | (rm & 7) : encoding.opcode);
  if (encoding.modrm && address) putAddress(bytes, reg & 7, address, bits);
  else if (encoding.modrm) bytes.push(0xc0 | ((reg & 7) << 3) | (rm & 7));
  for (const { kind, width } of row.immediates) {
    const count = immediateSize(width, size);
    const [lo, hi] = [immediate?.lo ?? 0, immediate?.hi ?? 0];
    if (kind === OperandKind.ImmediateXmm) bytes.push(lo << 4);
    else for (let byte = 0; byte < count; byte++) bytes.push((byte < 4 ? lo : hi) >> (byte * 8));
  }
  return new Uint8Array(bytes);
}
