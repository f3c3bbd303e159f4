import { disassemble } from '../case/disassemble.js';
import { hex, hexBytes, spaced } from '../platform/text.js';
import { modrmOffset, nearMiss } from '../triage/anatomy.js';
import { SEGMENT_NAMES } from '../x86/architecture.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { type Instruction, mnemonicOf, NO_REGISTER } from '../x86/decode/instruction.js';
import { GENERAL_REGISTERS } from '../x86/registers.js';
import { MAP_NAMES, Scheme } from '../x86/tables/encoding.js';
import { Rule } from '../x86/tables/row.js';
import { columns, indented } from './table.js';

export interface DecodedFields {
  offset: number;
  bytes: string;
  length: number;
  status: 'implemented' | 'unimplemented' | 'other-vendor' | 'invalid' | 'cut-off' | 'too-long';
  mnemonic?: string;
  text?: string;
  /** For people, by name. */
  fields: Record<string, string>;
}

function addressText({ base, index, scale, ripRelative, displacement, segment, addressSize }: Instruction): string {
  const terms = [
    ripRelative && 'rip',
    base !== NO_REGISTER && GENERAL_REGISTERS[base],
    index !== NO_REGISTER && `${GENERAL_REGISTERS[index]}*${1 << scale}`,
    hex(BigInt.asUintN(addressSize * 8, displacement.toBigInt())),
  ];
  return `${SEGMENT_NAMES[segment]}:[${terms.filter(Boolean).join(' + ')}], ${addressSize * 8}-bit`;
}

function fieldsOf(insn: Instruction): Record<string, string> {
  const { bytes, row, prefixLength, rex, scheme, hasMemory, addressSize, operandSize } = insn;
  const at = modrmOffset(insn);
  const range = (start: number, end: number): string => spaced(hexBytes(bytes.subarray(start, end)));
  const split = (index: number, ...names: string[]): string =>
    `${range(index, index + 1)} (${names[0]} ${bytes[index] >> 6}, ${names[1]} ${(bytes[index] >> 3) & 7}, ${names[2]} ${bytes[index] & 7})`;
  const rexBits = [...'WRXB'].filter((_, bit) => rex & (8 >> bit)).join('') || 'no bits';
  const { modrm, map } = row.encoding;
  const fields: Record<string, string | false> = {
    prefixes: prefixLength > 0 && range(0, prefixLength),
    rex: scheme === Scheme.Legacy && rex !== 0 && `${rex.toString(16)} (${rexBits})`,
    [Scheme[scheme].toLowerCase()]:
      scheme !== Scheme.Legacy && `${range(prefixLength, at - 1)} (${rexBits}, vvvv ${insn.vvvv})`,
    opcode: `${range(at - 1, at)}${map > 0 ? ` in map ${MAP_NAMES[map]}` : ''}`,
    modrm: modrm && split(at, 'mod', 'reg', 'rm'),
    sib: modrm && hasMemory && addressSize !== 2 && (bytes[at] & 7) === 4 && split(at + 1, 'scale', 'index', 'base'),
    address: hasMemory && addressText(insn),
    immediate:
      row.immediates.length > 0 &&
      (modrm || !hasMemory) &&
      hex(insn.immediate.toBigInt()) + (row.immediates.length > 1 ? `, ${hex(insn.secondImmediate)}` : ''),
    'operand size': operandSize > 0 && `${operandSize * 8} bits`,
    row: row.code,
    extension: row.extension,
  };
  return Object.fromEntries(Object.entries(fields).filter((entry): entry is [string, string] => entry[1] !== false));
}

/** Each instruction of a byte string, up to the first that does not decode. */
export function decodeAll(code: Uint8Array, bits: number): DecodedFields[] {
  const decoder = new BytesDecoder();
  const { insn } = decoder;
  const all: DecodedFields[] = [];
  for (let offset = 0; offset < code.length; offset += insn.length) {
    const decoded = decoder.decode(code, bits, offset);
    const bytes = code.subarray(offset, decoded === Decoded.CutOff ? code.length : offset + insn.length);
    const place = { offset, bytes: hexBytes(bytes), length: bytes.length };
    if (decoded === Decoded.Invalid)
      return [...all, { ...place, status: 'invalid', fields: { cause: nearMiss(bytes, bits).invalidity } }];
    if (decoded !== Decoded.Whole)
      return [...all, { ...place, status: decoded === Decoded.CutOff ? 'cut-off' : 'too-long', fields: {} }];
    const status = insn.row.rules & Rule.NotIntel ? 'other-vendor' : insn.row.run ? 'implemented' : 'unimplemented';
    all.push({
      ...place,
      status,
      mnemonic: mnemonicOf(insn),
      text: disassemble(bytes, bits, BigInt(offset)),
      fields: fieldsOf(insn),
    });
  }
  return all;
}

export function decodedLines({ bytes, text, status, length, fields }: DecodedFields): string[] {
  return [
    `${spaced(bytes)}  ${text ?? `(${status})`}`,
    ...indented(columns([...Object.entries(fields), ['length', String(length)], ['status', status]])),
  ];
}
