import { Flag } from '../architecture.js';
import { xchg } from '../exec/exchange.js';
import { cmc, lahf, popf, pushf, sahf, setFlag } from '../exec/flags.js';
import { bound, bswap, cmov, lea, mov, movbe, movsx, setcc, xlat } from '../exec/move.js';
import { enter, leave, popa, popOperand, pusha, pushOperand } from '../exec/stack.js';
import { cmps, ins, lods, movs, outs, scas, stos } from '../exec/string.js';
import { CONDITIONS } from '../flags.js';
import { family, type Handler, opcode, type RowSpec, Rule } from './row.js';

const conditionalRows: RowSpec[] = CONDITIONS.flatMap((condition, index): RowSpec[] => [
  { code: `0f ${opcode(0x40 + index)} /r`, name: `cmov${condition}`, operands: 'Gv Ev', run: cmov, extension: 'cmov' },
  { code: `0f ${opcode(0x90 + index)} /r`, name: `set${condition}`, operands: 'Eb', run: setcc },
]);

function stringRows(byte: number, stem: string, run: Handler, suffixes = 'wdq'): RowSpec[] {
  const name = [...suffixes].map((suffix) => stem + suffix).join('/');
  return family({ rules: Rule.Repeatable }, [
    { code: opcode(byte), name: `${stem}b`, operands: 'Xb', run },
    { code: opcode(byte + 1), name, operands: suffixes.includes('q') ? 'Xv' : 'Xz', run },
  ]);
}

// biome-ignore format: a table
export const MOVE_ROWS: readonly RowSpec[] = [
  { code: '88 /r', name: 'mov', operands: 'Eb Gb', run: mov },
  { code: '89 /r', name: 'mov', operands: 'Ev Gv', run: mov },
  { code: '8a /r', name: 'mov', operands: 'Gb Eb', run: mov },
  { code: '8b /r', name: 'mov', operands: 'Gv Ev', run: mov },
  { code: 'a0', name: 'mov', operands: 'Ab Ob', run: mov },
  { code: 'a1', name: 'mov', operands: 'Av Ov', run: mov },
  { code: 'a2', name: 'mov', operands: 'Ob Ab', run: mov },
  { code: 'a3', name: 'mov', operands: 'Ov Av', run: mov },
  { code: 'b0+r', name: 'mov', operands: 'Zb Ib', run: mov },
  { code: 'b8+r', name: 'mov', operands: 'Zv Iv', run: mov },
  { code: 'c6 /0', name: 'mov', operands: 'Eb Ib', run: mov },
  { code: 'c7 /0', name: 'mov', operands: 'Ev Kz', run: mov },
  { code: '0f b6 /r', name: 'movzx', operands: 'Gv Eb', run: mov },
  { code: '0f b7 /r', name: 'movzx', operands: 'Gv Ew', run: mov },
  { code: '0f be /r', name: 'movsx', operands: 'Gv Eb', run: movsx },
  { code: '0f bf /r', name: 'movsx', operands: 'Gv Ew', run: movsx },
  { code: '63 /r only64', name: 'movsxd', operands: 'Gv Ez', run: movsx },
  { code: 'np|p66 0f38 f0 /r', name: 'movbe', operands: 'Gv Mv', run: movbe, extension: 'movbe' },
  { code: 'np|p66 0f38 f1 /r', name: 'movbe', operands: 'Mv Gv', run: movbe, extension: 'movbe' },
  { code: 'np 0f c3 /r', name: 'movnti', operands: 'My Gy', run: mov, extension: 'sse2' },
  { code: '0f c8+r', name: 'bswap', operands: 'Zv', run: bswap },
  { code: '8d /r', name: 'lea', operands: 'Gv M', run: lea },
  { code: 'd7', name: 'xlatb', run: xlat },
  { code: '62 /r no64', name: 'bound', operands: 'Gv M', run: bound },
  ...conditionalRows,

  { code: '86 /r', name: 'xchg', operands: 'Eb Gb', run: xchg, rules: Rule.Lockable },
  { code: '87 /r', name: 'xchg', operands: 'Ev Gv', run: xchg, rules: Rule.Lockable },
  { code: '90+r', name: 'xchg', operands: 'Zv Av', run: xchg, rules: Rule.Fallback },

  ...family({ rules: Rule.Default64 }, [
    { code: '50+r', name: 'push', operands: 'Zv', run: pushOperand },
    { code: 'ff /6', name: 'push', operands: 'Ev', run: pushOperand },
    { code: '68', name: 'push', operands: 'Kz', run: pushOperand },
    { code: '6a', name: 'push', operands: 'Kb', run: pushOperand },
    { code: '58+r', name: 'pop', operands: 'Zv', run: popOperand },
    { code: '8f /0', name: 'pop', operands: 'Ev', run: popOperand },
    { code: '60 no64', name: 'pusha/pushad/pushad', run: pusha },
    { code: '61 no64', name: 'popa/popad/popad', run: popa },
    { code: '9c', name: 'pushf/pushfd/pushfq', run: pushf },
    { code: '9d', name: 'popf/popfd/popfq', run: popf },
    { code: 'c8', name: 'enter', operands: 'Iw Ib', run: enter },
    { code: 'c9', name: 'leave', run: leave },
  ]),

  { code: '9e', name: 'sahf', run: sahf },
  { code: '9f', name: 'lahf', run: lahf },
  { code: 'f5', name: 'cmc', run: cmc },
  { code: 'f8', name: 'clc', run: setFlag(Flag.Carry, false) },
  { code: 'f9', name: 'stc', run: setFlag(Flag.Carry, true) },
  { code: 'fc', name: 'cld', run: setFlag(Flag.Direction, false) },
  { code: 'fd', name: 'std', run: setFlag(Flag.Direction, true) },

  ...stringRows(0xa4, 'movs', movs),
  ...stringRows(0xa6, 'cmps', cmps),
  ...stringRows(0xaa, 'stos', stos),
  ...stringRows(0xac, 'lods', lods),
  ...stringRows(0xae, 'scas', scas),
  ...stringRows(0x6c, 'ins', ins, 'wd'),
  ...stringRows(0x6e, 'outs', outs, 'wd'),
];
