import { ARITHMETIC_ROWS } from './arithmetic.js';
import { BIT_ROWS } from './bits.js';
import { CONTROL_ROWS } from './control.js';
import { OPCODE_KEYS, opcodeKey } from './encoding.js';
import { HINT_ROWS } from './hints.js';
import { MOVE_ROWS } from './moves.js';
import { Row, type RowFields, Rule } from './row.js';
import { SSE_INTEGER_ROWS } from './sse-integer.js';
import { SSE_MOVE_ROWS } from './sse-moves.js';
import { SYSTEM_ROWS } from './system.js';
import { UNIMPLEMENTED } from './unimplemented.js';
import { VectorRule } from './vector-rule.js';

/** The rows that have a handler. */
export const ROWS: readonly Row[] = [
  ...MOVE_ROWS,
  ...ARITHMETIC_ROWS,
  ...BIT_ROWS,
  ...CONTROL_ROWS,
  ...SYSTEM_ROWS,
  ...HINT_ROWS,
  ...SSE_MOVE_ROWS,
  ...SSE_INTEGER_ROWS,
].map((spec, index) => new Row(index, { ...spec, vectorRules: spec.operands?.includes('B') ? VectorRule.vvvv : 0 }));

/** Stands in an instruction that did not decode. */
export const NO_ROW = new Row(-1, { code: '00', name: '(invalid)' });

function parseLine(line: string): RowFields {
  const [code, name, extension, operands, traits] = line.split(';').map((column) => column.trim());
  let rules = Rule.None;
  let vectorRules = 0;
  for (const trait of traits ? traits.split(' ') : []) {
    if (trait === 'lock') rules |= Rule.Lockable;
    else if (trait === 'foreign') rules |= Rule.NotIntel;
    else vectorRules |= VectorRule[trait as keyof typeof VectorRule];
  }
  return { code, name, extension, operands, rules, vectorRules };
}

let unimplemented: readonly Row[] | undefined;

/** The valid instructions that have no handler. They are parsed on first use, which keeps start-up short. */
export function unimplementedRows(): readonly Row[] {
  unimplemented ??= UNIMPLEMENTED.trim()
    .split('\n')
    .map((line, index) => new Row(ROWS.length + index, parseLine(line)));
  return unimplemented;
}

const NONE: readonly Row[] = [];

function byOpcode(rows: readonly Row[]): (readonly Row[])[] {
  const table = new Array<readonly Row[]>(OPCODE_KEYS).fill(NONE);
  const fallbacksLast = rows.toSorted((a, b) => (a.rules & Rule.Fallback) - (b.rules & Rule.Fallback));
  for (const row of fallbacksLast) {
    const { scheme, map, opcode, span } = row.encoding;
    const first = opcodeKey(scheme, map, opcode);
    for (let key = first; key < first + span; key++) table[key] = table[key].concat(row);
  }
  return table;
}

const implementedTable = byOpcode(ROWS);
let unimplementedTable: (readonly Row[])[] | undefined;

function unimplementedAt(key: number): readonly Row[] {
  unimplementedTable ??= byOpcode(unimplementedRows());
  return unimplementedTable[key];
}

/** Whether a ModRM byte follows an opcode. All its rows agree on that. */
export function takesModrm(key: number): boolean {
  const rows = implementedTable[key].length > 0 ? implementedTable[key] : unimplementedAt(key);
  return rows.length > 0 && rows[0].encoding.modrm;
}

function firstAccepting(rows: readonly Row[], fields: number): Row {
  for (let index = 0; index < rows.length; index++) {
    if ((fields & ~rows[index].encoding.accepts) === 0) return rows[index];
  }
  return NO_ROW;
}

/** The row for an opcode and the values of its fields, or `NO_ROW`. */
export function findRow(key: number, fields: number): Row {
  const row = firstAccepting(implementedTable[key], fields);
  return row === NO_ROW ? firstAccepting(unimplementedAt(key), fields) : row;
}
