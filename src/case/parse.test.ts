import { describe, expect, test } from 'vitest';
import { UsageError } from '../platform/errors.js';
import type { Case } from './case.js';
import { parseCase, parseFinal } from './parse.js';
import { SAMPLE_CASE, SAMPLE_LINE } from './sample.fixture.js';

function edited(from: string, to: string): Case {
  if (!SAMPLE_LINE.includes(from)) throw new Error(`the sample has no ${from}`);
  return parseCase(JSON.parse(SAMPLE_LINE.replace(from, to)));
}

describe('spellings with one meaning', () => {
  test.each([
    ['"rax"', '"EAX"'],
    ['"rip":"0x1000"', '"ip":"1000"'],
    ['"rflags":"0x57"', '"eflags":87'],
    ['"0x2000"', '" 0X0000_2000 "'],
    ['"0x2000"', '"00000000`00002000"'],
    ['"ffffffff"', '"FF FF ff ff"'],
    ['"cpl":3', '"CPL":"3"'],
    ['"cpl":3', '"cpl":3,"note":"x","code":"01 18","outcome":{},"ignore":null,"__proto__":1'],
    ['"final":{', '"Final":{"exception":null,'],
  ])('%s as %s', (from, to) => {
    expect(edited(from, to)).toEqual(SAMPLE_CASE);
  });

  test('everything in upper case', () => {
    expect(parseCase(JSON.parse(SAMPLE_LINE.toUpperCase()))).toEqual({ ...SAMPLE_CASE, name: 'ADD [RAX],EBX' });
  });

  test('names of MSRs, of which two are segment bases', () => {
    const regs = { IA32_EFER: 'd01', sfmask: 1, MSR_FS_BASE: '0x10', r8d: 2 };
    expect(parseFinal({ regs, segs: { FS: { selector: 3 } }, exception: { vector: '#GP', error: '0x10' } })).toEqual({
      regs: { efer: 0xd01n, fmask: 1n, r8: 2n },
      segs: { fs: { selector: 3, base: 0x10n } },
      ram: [],
      exception: { vector: 13, error: 16 },
    });
  });

  test('the privilege level defaults to the lowest that the mode has', () => {
    expect(['real', 'v86', 'prot32'].map((mode) => parseCase({ mode, initial: {} }).cpl)).toEqual([0, 3, 0]);
  });

  test('runs may overlap where they agree', () => {
    expect(edited('["0x1000","0118"]', '["0x1fff","00ffff"]').initial.ram).toHaveLength(2);
  });
});

test.each([
  ['"rbx"', '"rbxx"', 'initial.regs: unknown register "rbxx" (did you mean rbx?)'],
  ['"rbx"', '"constructor"', 'unknown register "constructor"'],
  ['"rbx"', '"eax"', 'rax is given twice, once as "eax"'],
  ['"rbx"', '"bl"', 'only a byte of a register'],
  ['"rbx"', '"cs"', 'cs belongs in segs'],
  ['"rbx":"0x1"', '"ebx":"0x100000000"', 'initial.regs.ebx: 0x100000000 does not fit in 32 bits'],
  ['"0x1"', '9007199254740993', 'too large to be exact'],
  ['"0x1"', '-1', 'expected an unsigned hex number'],
  ['"0x1"', '1.5', 'expected an unsigned hex number'],
  ['"0x1"', '""', 'expected an unsigned hex number'],
  ['"0118"', '"011"', 'initial.ram[0]: "011" has an odd number of hex digits'],
  ['"0118"', '118', 'expected a string of hex bytes'],
  ['["0x1000","0118"]', '["0x2003","00"]', 'two runs disagree about the byte at 0x2003'],
  ['"final"', '"finale"', 'unknown key "finale" (did you mean final?)'],
  ['"absent"', '"absnet"', 'initial: unknown key "absnet" (did you mean absent?)'],
  ['"cpl":3', '"exception":{}', 'exception belongs in final'],
  ['"cpl":3', '"cpl":3,"CPL":0', 'cpl is given twice'],
  ['"cpl":3', '"steps":0', 'steps: expected a whole number from 1'],
  ['"cpl":3', '"cpl":null', 'cpl: expected a whole number from 0 to 3, found null'],
  ['"long64"', '"real"', 'cpl: real always runs at 0, not 3'],
  ['"long64"', '"long"', 'did you mean long64?'],
  ['"mode":"long64",', '', 'mode: missing'],
  ['"final":{', '"final":{"exception":{"vector":"13"},', 'could be decimal or hex'],
  ['"cpl":3', '"host":{"without":["readMssr"]}', 'did you mean readMsr?'],
])('refuses %s as %s', (from, to, cause) => {
  expect(() => edited(from, to)).toThrow(UsageError);
  expect(() => edited(from, to)).toThrow(cause);
});

test('a 16-bit name in final is refused when the upper bits were set', () => {
  const json = { mode: 'prot32', initial: { regs: { eax: '0x12340000' } }, final: { regs: { ax: '0x1' } } };
  expect(() => parseCase(json)).toThrow('leaves the upper bits of rax in doubt');
});
