import type { Reference } from '../../harness/reference.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import { kinOf } from './kin.js';
import { idOf } from './placed.js';

/** What a fault between instructions is binned by, whether a block shows it or a plain sequence. */

/** The lazy flags of these have code of their own, though the arithmetic is shared. */
const APART: Readonly<Record<string, string>> = {
  inc: 'inc',
  dec: 'inc',
  adc: 'adc',
  sbb: 'adc',
  rol: 'rotate',
  ror: 'rotate',
  rcl: 'rotate',
  rcr: 'rotate',
};

/** The name of the instructions that a translator handles alike. */
export function groupOf(row: Row): string {
  // What goes wrong between these is the stack that a translator keeps in its head.
  if (row.rules & (Rule.X87 | Rule.Mmx)) return row.rules & Rule.X87 ? 'x87' : 'MMX';
  return APART[row.names[0]] ?? kinOf(row).name;
}

/** Of the bin in which it takes an instruction of this group, and any of several others beside it. */
export function idInSequence(group: string): string {
  return idOf(`${group} in sequence`, `in sequence: ${group}`);
}

/** A translator's block may go on past the case, and a store this near is taken to be into it. */
const NEAR_CODE = 32n;

/** A translator then drops what it has translated, and starts again from the state in mid-block. */
export function writesItsCode({ accesses, instructions }: Reference, slack = 0n): boolean {
  return accesses.some(
    ({ write, start, length }) =>
      write &&
      instructions.some(
        ({ address, bytes }) => start < address + BigInt(bytes.length) + slack && address < start + length,
      ),
  );
}

export function writesNearItsCode(run: Reference): boolean {
  return writesItsCode(run, NEAR_CODE);
}
