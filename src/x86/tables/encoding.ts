import type { Operand } from './operand.js';

export enum Scheme {
  Legacy,
  Vex,
  Evex,
  Xop,
}

/** Names an opcode byte within its scheme and map. Maps 0 to 3 are one-byte, 0f, 0f38 and 0f3a. */
export function opcodeKey(scheme: Scheme, map: number, opcode: number): number {
  return (scheme << 12) | (map << 8) | opcode;
}

export const OPCODE_KEYS = 1 << 14;

/**
 * Besides its opcode, an instruction picks its row by these fields. Each has one bit for each of its values, and the
 * enum gives the first. An instruction has one bit set in every field; a row sets all that it accepts.
 */
export enum Field {
  /** None, 66, f3, f2. */
  Prefix = 0,
  /** Memory, register. */
  Mod = 4,
  Reg = 6,
  Rm = 14,
  /** W0 and W1 outside 64-bit mode, then W0 and W1 inside it. */
  ModeAndW = 22,
  /** The vector length. */
  L = 26,
  /** REX.B clear, set. */
  B = 30,
}

const FIELD_STARTS = [Field.Prefix, Field.Mod, Field.Reg, Field.Rm, Field.ModeAndW, Field.L, Field.B, 32];

export const FIELD_MASKS: readonly number[] = FIELD_STARTS.slice(0, -1).map(
  (start, index) => ((1 << (FIELD_STARTS[index + 1] - start)) - 1) << start,
);

export interface Encoding {
  readonly scheme: Scheme;
  readonly map: number;
  readonly opcode: number;
  /** 8 where the opcode's low bits name a register, and otherwise 1. */
  readonly span: number;
  readonly modrm: boolean;
  /** The accepted values of every `Field`. */
  readonly accepts: number;
}

export function accepts(encoding: Encoding, field: Field, value: number): boolean {
  return (encoding.accepts & (1 << (field + value))) !== 0;
}

export function overlaps(a: Encoding, b: Encoding): boolean {
  if (a.scheme !== b.scheme || a.map !== b.map) return false;
  if (a.opcode >= b.opcode + b.span || b.opcode >= a.opcode + a.span) return false;
  return FIELD_MASKS.every((mask) => (a.accepts & b.accepts & mask) !== 0);
}

function only(field: Field, values: number): number {
  return ~FIELD_MASKS[FIELD_STARTS.indexOf(field)] | (values << field);
}

/** Each word narrows one field. Words joined by `|` accept either. */
const NARROWING: Record<string, number> = {
  np: only(Field.Prefix, 0b0001),
  p66: only(Field.Prefix, 0b0010),
  pf3: only(Field.Prefix, 0b0100),
  pf2: only(Field.Prefix, 0b1000),
  mem: only(Field.Mod, 0b01),
  reg: only(Field.Mod, 0b10),
  no64: only(Field.ModeAndW, 0b0011),
  only64: only(Field.ModeAndW, 0b1100),
  w0: only(Field.ModeAndW, 0b0101),
  w1: only(Field.ModeAndW, 0b1010),
  norexb: only(Field.B, 0b01),
  rexb: only(Field.B, 0b10),
  '/r': -1,
};
for (let value = 0; value < 8; value++) {
  NARROWING[`/${value}`] = only(Field.Reg, 1 << value);
  NARROWING[`rm${value}`] = only(Field.Rm, 1 << value);
  if (value < 4) NARROWING[`l${value}`] = only(Field.L, 1 << value);
}

const SCHEMES: Record<string, Scheme> = { vex: Scheme.Vex, evex: Scheme.Evex, xop: Scheme.Xop };
export const MAP_NAMES = ['', '0f', '0f38', '0f3a', '', 'map5', 'map6', '', 'map8', 'map9', 'map10'];

function narrowing(word: string, code: string): number {
  let accepted = 0;
  for (const choice of word.split('|')) {
    if (NARROWING[choice] === undefined) throw new Error(`parseEncoding: unknown word ${choice} in "${code}"`);
    accepted |= NARROWING[choice];
  }
  return accepted;
}

/**
 * Reads a row's encoding: a scheme and a map if any, the opcode (`+r` if it holds a register), a whole ModRM byte if
 * that is fixed, and any words of `NARROWING`. For example `p66 0f38 00 /r`, `0f 01 f8 only64` and `50+r`.
 */
export function parseEncoding(code: string, operands: readonly Operand[]): Encoding {
  const encoding = { scheme: Scheme.Legacy, map: 0, opcode: -1, span: 1, modrm: false, accepts: -1 };
  const words = code.split(' ');
  for (const word of words) {
    if (word in SCHEMES) encoding.scheme = SCHEMES[word];
    else if (encoding.opcode < 0 && encoding.map === 0 && MAP_NAMES.includes(word))
      encoding.map = MAP_NAMES.indexOf(word);
    else if (encoding.opcode < 0 && /^[0-9a-f]{2}(\+r)?$/.test(word)) {
      encoding.opcode = Number.parseInt(word, 16);
      encoding.span = word.length > 2 ? 8 : 1;
    } else if (/^[c-f][0-9a-f]$/.test(word)) {
      const modrm = Number.parseInt(word, 16);
      encoding.accepts &= NARROWING.reg & NARROWING[`/${(modrm >> 3) & 7}`] & NARROWING[`rm${modrm & 7}`];
      encoding.modrm = true;
    } else {
      encoding.accepts &= narrowing(word, code);
      encoding.modrm ||= word.startsWith('/');
    }
  }
  for (const operand of operands) {
    if (operand.only) encoding.accepts &= operand.only === 'memory' ? NARROWING.mem : NARROWING.reg;
  }
  return encoding;
}
