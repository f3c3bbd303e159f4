import { Flag } from '../architecture.js';
import {
  ALU,
  addThrough,
  dec,
  extendAccumulator,
  extendIntoDx,
  inc,
  neg,
  not,
  salc,
  test,
} from '../exec/arithmetic.js';
import { aad, aam, adjustPacked, adjustUnpacked } from '../exec/bcd.js';
import { div, idiv, imul, imulTruncating, mul } from '../exec/divmul.js';
import { cmpxchg, cmpxchgPair, xadd } from '../exec/exchange.js';
import { family, opcode, type RowSpec, Rule } from './row.js';

const aluRows: RowSpec[] = Object.entries(ALU).flatMap(([name, run], index) => {
  const rules = name === 'cmp' ? Rule.None : Rule.Lockable;
  const at = (offset: number): string => opcode(index * 8 + offset);
  return [
    { code: `${at(0)} /r`, name, operands: 'Eb Gb', run, rules },
    { code: `${at(1)} /r`, name, operands: 'Ev Gv', run, rules },
    { code: `${at(2)} /r`, name, operands: 'Gb Eb', run },
    { code: `${at(3)} /r`, name, operands: 'Gv Ev', run },
    { code: at(4), name, operands: 'Ab Ib', run },
    { code: at(5), name, operands: 'Av Kz', run },
    { code: `80 /${index}`, name, operands: 'Eb Ib', run, rules },
    { code: `81 /${index}`, name, operands: 'Ev Kz', run, rules },
    { code: `82 /${index} no64`, name, operands: 'Eb Ib', run, rules },
    { code: `83 /${index}`, name, operands: 'Ev Kb', run, rules },
  ];
});

const unaryRows: RowSpec[] = Object.entries({ not, neg, mul, imul, div, idiv }).flatMap(([name, run], index) =>
  family({ rules: index < 2 ? Rule.Lockable : Rule.None }, [
    { code: `f6 /${index + 2}`, name, operands: 'Eb', run },
    { code: `f7 /${index + 2}`, name, operands: 'Ev', run },
  ]),
);

// biome-ignore format: a table
export const ARITHMETIC_ROWS: readonly RowSpec[] = [
  ...aluRows,
  ...unaryRows,
  { code: '84 /r', name: 'test', operands: 'Eb Gb', run: test },
  { code: '85 /r', name: 'test', operands: 'Ev Gv', run: test },
  { code: 'a8', name: 'test', operands: 'Ab Ib', run: test },
  { code: 'a9', name: 'test', operands: 'Av Kz', run: test },
  { code: 'f6 /0', name: 'test', operands: 'Eb Ib', run: test },
  { code: 'f7 /0', name: 'test', operands: 'Ev Kz', run: test },
  // Undocumented aliases.
  { code: 'f6 /1', name: 'test', operands: 'Eb Ib', run: test },
  { code: 'f7 /1', name: 'test', operands: 'Ev Kz', run: test },
  { code: 'd6 no64', name: 'salc', run: salc },

  { code: '40+r no64', name: 'inc', operands: 'Zv', run: inc },
  { code: '48+r no64', name: 'dec', operands: 'Zv', run: dec },
  ...family({ rules: Rule.Lockable }, [
    { code: 'fe /0', name: 'inc', operands: 'Eb', run: inc },
    { code: 'ff /0', name: 'inc', operands: 'Ev', run: inc },
    { code: 'fe /1', name: 'dec', operands: 'Eb', run: dec },
    { code: 'ff /1', name: 'dec', operands: 'Ev', run: dec },
    { code: '0f c0 /r', name: 'xadd', operands: 'Eb Gb', run: xadd },
    { code: '0f c1 /r', name: 'xadd', operands: 'Ev Gv', run: xadd },
    { code: '0f b0 /r', name: 'cmpxchg', operands: 'Eb Gb', run: cmpxchg },
    { code: '0f b1 /r', name: 'cmpxchg', operands: 'Ev Gv', run: cmpxchg },
    { code: '0f c7 /1 w0', name: 'cmpxchg8b', operands: 'My', run: cmpxchgPair, extension: 'cx8' },
    { code: '0f c7 /1 w1 only64', name: 'cmpxchg16b', operands: 'My', run: cmpxchgPair, extension: 'cmpxchg16b' },
  ]),

  { code: '0f af /r', name: 'imul', operands: 'Gv Ev', run: imulTruncating },
  { code: '69 /r', name: 'imul', operands: 'Gv Ev Kz', run: imulTruncating },
  { code: '6b /r', name: 'imul', operands: 'Gv Ev Kb', run: imulTruncating },
  { code: '98', name: 'cbw/cwde/cdqe', run: extendAccumulator, rules: Rule.Sized },
  { code: '99', name: 'cwd/cdq/cqo', run: extendIntoDx, rules: Rule.Sized },
  { code: 'p66 0f38 f6 /r', name: 'adcx', operands: 'Gy Ey', run: addThrough(Flag.Carry), extension: 'adx' },
  { code: 'pf3 0f38 f6 /r', name: 'adox', operands: 'Gy Ey', run: addThrough(Flag.Overflow), extension: 'adx' },

  { code: '27 no64', name: 'daa', run: adjustPacked(+1) },
  { code: '2f no64', name: 'das', run: adjustPacked(-1) },
  { code: '37 no64', name: 'aaa', run: adjustUnpacked(+1) },
  { code: '3f no64', name: 'aas', run: adjustUnpacked(-1) },
  { code: 'd4 no64', name: 'aam', operands: 'Ib', run: aam },
  { code: 'd5 no64', name: 'aad', operands: 'Ib', run: aad },
];
