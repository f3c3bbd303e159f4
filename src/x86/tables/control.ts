import { call, jcc, jcxz, jmp, loop, loope, loopne, ret } from '../exec/branch.js';
import { callFar, jmpFar } from '../exec/far.js';
import { int, int1, int3, into } from '../exec/interrupt.js';
import { iret, retFar } from '../exec/return.js';
import { syscall, sysenter, sysexit, sysret } from '../exec/syscall.js';
import { CONDITIONS } from '../flags.js';
import { family, opcode, type RowSpec, Rule } from './row.js';

const conditionalRows: RowSpec[] = CONDITIONS.flatMap((condition, index) => [
  { code: opcode(0x70 + index), name: `j${condition}`, operands: 'Jb', run: jcc },
  { code: `0f ${opcode(0x80 + index)}`, name: `j${condition}`, operands: 'Jz', run: jcc },
]);

// biome-ignore format: a table
export const CONTROL_ROWS: readonly RowSpec[] = family({ rules: Rule.Branch }, [
  ...family({ rules: Rule.Force64 }, [
    ...conditionalRows,
    { code: 'eb', name: 'jmp', operands: 'Jb', run: jmp },
    { code: 'e9', name: 'jmp', operands: 'Jz', run: jmp },
    { code: 'ff /4', name: 'jmp', operands: 'Ev', run: jmp },
    { code: 'e8', name: 'call', operands: 'Jz', run: call },
    { code: 'ff /2', name: 'call', operands: 'Ev', run: call },
    { code: 'c3', name: 'ret', run: ret },
    { code: 'c2', name: 'ret', operands: 'Iw', run: ret },
    { code: 'e0', name: 'loopne', operands: 'Jb', run: loopne },
    { code: 'e1', name: 'loope', operands: 'Jb', run: loope },
    { code: 'e2', name: 'loop', operands: 'Jb', run: loop },
    { code: 'e3', name: 'jcxz/jecxz/jrcxz', operands: 'Jb', run: jcxz, rules: Rule.NamedByAddress },
  ]),

  ...family({ rules: Rule.Sized | Rule.Far }, [
    { code: 'ea no64', name: 'jmp', operands: 'Iz Iw', run: jmpFar },
    { code: 'ff /5', name: 'jmp', operands: 'M', run: jmpFar },
    { code: '9a no64', name: 'call', operands: 'Iz Iw', run: callFar, rules: Rule.ChangesLevel },
    { code: 'ff /3', name: 'call', operands: 'M', run: callFar, rules: Rule.ChangesLevel },
    { code: 'cb', name: 'retf', run: retFar, rules: Rule.ChangesLevel },
    { code: 'ca', name: 'retf', operands: 'Iw', run: retFar, rules: Rule.ChangesLevel },
    { code: 'cf', name: 'iret/iretd/iretq', run: iret, rules: Rule.ChangesLevel },
  ]),

  { code: 'cd', name: 'int', operands: 'Ib', run: int },
  { code: 'f1', name: 'int1', run: int1 },
  { code: 'cc', name: 'int3', run: int3 },
  { code: 'ce no64', name: 'into', run: into },

  ...family({ rules: Rule.ChangesLevel }, [
    { code: '0f 05', name: 'syscall', run: syscall, rules: Rule.Needs64, extension: 'syscall' },
    { code: '0f 07', name: 'sysret/sysretq', run: sysret, rules: Rule.Needs64 | Rule.SizedByW, extension: 'syscall' },
    { code: '0f 34', name: 'sysenter', run: sysenter, extension: 'sep' },
    { code: '0f 35', name: 'sysexit/sysexitq', run: sysexit, rules: Rule.Privileged | Rule.SizedByW, extension: 'sep' },
  ]),
]);
