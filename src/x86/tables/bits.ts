import { bsf, bsr, bt, btc, btr, bts, crc32, lzcnt, popcnt, tzcnt } from '../exec/bits.js';
import { andn, bextr, blsi, blsmsk, blsr, bzhi, pdep, pext } from '../exec/bmi.js';
import { mulx } from '../exec/divmul.js';
import { rcl, rcr, rol, ror, rorx, sar, sarx, shl, shld, shlx, shr, shrd, shrx } from '../exec/shift.js';
import { family, opcode, type RowSpec, Rule } from './row.js';

/** `sal`, at /6, is an undocumented alias. */
const shiftRows: RowSpec[] = Object.entries({ rol, ror, rcl, rcr, shl, shr, sal: shl, sar }).flatMap(
  ([name, run], index) => [
    { code: `c0 /${index}`, name, operands: 'Eb Ib', run },
    { code: `c1 /${index}`, name, operands: 'Ev Ib', run },
    { code: `d0 /${index}`, name, operands: 'Eb 1', run },
    { code: `d1 /${index}`, name, operands: 'Ev 1', run },
    { code: `d2 /${index}`, name, operands: 'Eb cl', run },
    { code: `d3 /${index}`, name, operands: 'Ev cl', run },
  ],
);

const bitTestRows: RowSpec[] = Object.entries({ bt, bts, btr, btc }).flatMap(([name, run], index) =>
  family({ rules: index > 0 ? Rule.Lockable : Rule.None }, [
    { code: `0f ${opcode(0xa3 + index * 8)} /r`, name, operands: 'Ev Gv', run },
    { code: `0f ba /${index + 4}`, name, operands: 'Ev Ib', run },
  ]),
);

// biome-ignore format: a table
export const BIT_ROWS: readonly RowSpec[] = [
  ...bitTestRows,
  ...family({ rules: Rule.Counted }, [
    ...shiftRows,
    { code: '0f a4 /r', name: 'shld', operands: 'Ev Gv Ib', run: shld },
    { code: '0f a5 /r', name: 'shld', operands: 'Ev Gv cl', run: shld },
    { code: '0f ac /r', name: 'shrd', operands: 'Ev Gv Ib', run: shrd },
    { code: '0f ad /r', name: 'shrd', operands: 'Ev Gv cl', run: shrd },
  ]),
  { code: 'np|p66|pf2 0f bc /r', name: 'bsf', operands: 'Gv Ev', run: bsf },
  { code: 'np|p66|pf2 0f bd /r', name: 'bsr', operands: 'Gv Ev', run: bsr },
  { code: 'pf3 0f bd /r', name: 'lzcnt', operands: 'Gv Ev', run: lzcnt, extension: 'lzcnt' },
  { code: 'pf3 0f b8 /r', name: 'popcnt', operands: 'Gv Ev', run: popcnt, extension: 'popcnt' },
  { code: 'pf2 0f38 f0 /r', name: 'crc32', operands: 'Gy Eb', run: crc32, extension: 'sse4_2' },
  { code: 'pf2 0f38 f1 /r', name: 'crc32', operands: 'Gd Ev', run: crc32, extension: 'sse4_2' },
  ...family({ extension: 'bmi1' }, [
    { code: 'pf3 0f bc /r', name: 'tzcnt', operands: 'Gv Ev', run: tzcnt },
    { code: 'vex np 0f38 f2 /r l0', name: 'andn', operands: 'Gy By Ey', run: andn },
    { code: 'vex np 0f38 f3 /1 l0', name: 'blsr', operands: 'By Ey', run: blsr },
    { code: 'vex np 0f38 f3 /2 l0', name: 'blsmsk', operands: 'By Ey', run: blsmsk },
    { code: 'vex np 0f38 f3 /3 l0', name: 'blsi', operands: 'By Ey', run: blsi },
    { code: 'vex np 0f38 f7 /r l0', name: 'bextr', operands: 'Gy Ey By', run: bextr },
  ]),
  ...family({ extension: 'bmi2' }, [
    { code: 'vex np 0f38 f5 /r l0', name: 'bzhi', operands: 'Gy Ey By', run: bzhi },
    { code: 'vex pf3 0f38 f5 /r l0', name: 'pext', operands: 'Gy By Ey', run: pext },
    { code: 'vex pf2 0f38 f5 /r l0', name: 'pdep', operands: 'Gy By Ey', run: pdep },
    { code: 'vex pf2 0f38 f6 /r l0', name: 'mulx', operands: 'Gy By Ey', run: mulx },
    { code: 'vex p66 0f38 f7 /r l0', name: 'shlx', operands: 'Gy Ey By', run: shlx },
    { code: 'vex pf3 0f38 f7 /r l0', name: 'sarx', operands: 'Gy Ey By', run: sarx },
    { code: 'vex pf2 0f38 f7 /r l0', name: 'shrx', operands: 'Gy Ey By', run: shrx },
    { code: 'vex pf2 0f3a f0 /r l0', name: 'rorx', operands: 'Gy Ey Ib', run: rorx },
  ]),
];
