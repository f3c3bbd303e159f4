import { describe, expect, it } from 'vitest';
import { parseCase } from '../case/parse.js';
import { reference } from './reference.fixture.js';
import { vendorDifference } from './vendor.js';

interface Setting {
  mode?: string;
  steps?: number;
  regs?: Record<string, string>;
  segs?: object;
  ram?: string[][];
}

const CHECKED = { cr0: '0x80040011', rflags: '0x40202' };
const WILD = '0x4000000000000000';
const FS = { fs: { base: '0x10' } };

const in32 = (regs: Record<string, string>): Setting => ({
  mode: 'compat32',
  regs: { cr4: '0x40620', xcr0: '0x7', ...regs },
});

const inGdt = (access: string, limit: string, mode = 'compat32'): Setting => ({
  mode,
  regs: { rax: '0x1b' },
  segs: { gdtr: { base: '0x3000', limit } },
  ram: [['0x301d', access]],
});

function phraseFor(
  code: string,
  { mode = 'long64', steps = 1, regs, segs = {}, ram = [] }: Setting,
): string | undefined {
  const all = { rip: '0x2000', rsp: '0x4800', ...regs };
  const initial = { regs: all, segs, ram: [[all.rip, code], ...ram], absent: [['0x5000', '0x1000']] };
  const testCase = parseCase({ name: code, mode, cpl: 3, steps, initial });
  return vendorDifference(reference(testCase));
}

/** A phrase, a case that it covers, and the nearest cases on which the vendors agree. */
// biome-ignore format: a table
const RULES: [string, [string, Setting], ...[string, Setting][]][] = [
  ['66 on a near branch in 64-bit mode', ['66eb10', {}], ['6648eb10', {}], ['667410', {}], ['66eb10', { mode: 'compat32' }]],
  ['66 on a near branch in 64-bit mode', ['9066c3', { steps: 2 }], ['9066c3', {}]],
  ['16-bit movsxd next to a fault', ['666300', { regs: { rax: '0x4ffe' } }], ['666300', { regs: { rax: '0x4ffc' } }],
    ['666300', { regs: { rax: '0x4fff' } }]],
  ['pause with REX.B', ['f34190', {}], ['41f390', {}], ['4190', {}]],
  ['the opposite repeat prefix on loope or loopne', ['f3e010', {}], ['f2e010', {}], ['f3e210', {}]],
  ['0f 0d with a register', ['0f0dc8', {}], ['0f0d08', {}]],
  ['an invalid instruction that may be cut off', ['ea00', { regs: { rip: '0x4ffe' } }], ['ea00', {}],
    ['27', { regs: { rip: '0x4fff' } }], ['b800', { regs: { rip: '0x4ffe' } }]],
  ['a call whose target and stack both fault', ['ffd0', { regs: { rax: WILD, rsp: '0x5008' } }],
    ['ffd0', { regs: { rax: WILD } }], ['ffd0', { regs: { rsp: '0x5008' } }]],
  ['enter with a misaligned frame under alignment checks', ['c8030000', { regs: CHECKED }], ['c8080000', { regs: CHECKED }],
    ['c8030000', {}]],
  ['a non-canonical offset from fs or gs', ['648a00', { regs: { rax: '0xffff7fffffffffff' }, segs: FS }],
    ['648a00', { regs: { rax: '0xffff800000000000' }, segs: FS }]],
  ['a non-canonical offset from fs or gs', ['648b00', { regs: { ...CHECKED, rax: '0xffff7fffffffffff' }, segs: FS }],
    ['648b00', { regs: { ...CHECKED, rax: '0x4001' }, segs: FS }]],
  ['maskmovdqu next to a fault', ['660ff7c1', { regs: { rdi: '0x4ff8' } }], ['660ff7c1', { regs: { rdi: '0x4ff0' } }]],
  ['maskmovdqu next to a fault', ['2e0ff7c1', in32({})], ['3e0ff7c1', in32({})], ['2e660ff7c1', in32({})]],
  ['maskmovdqu across the end of the addresses', ['670ff7c1', in32({ rdi: '0xfff9' })], ['670ff7c1', in32({ rdi: '0xfff8' })],
    ['0ff7c1', in32({ rdi: '0xfff9' })]],
  ['a long x87 operand across the end of the addresses', ['67db2f', in32({ rbx: '0xfff7' })], ['67db2f', in32({ rbx: '0xfff6' })],
    ['db2b', in32({ rbx: '0xfff7' })], ['67dd07', in32({ rbx: '0xfffc' })]],
  ['a long x87 operand across the end of the addresses', ['67dd37', in32({ rbx: '0xff95' })], ['67dd37', in32({ rbx: '0xff94' })],
    ['6667dd37', in32({ rbx: '0xff95' })]],
  ['a long x87 operand across the end of the addresses', ['d923', in32({ rbx: '0xffffffe5' })], ['d923', in32({ rbx: '0xffffffe4' })]],
  ['vpinsrd or vpextrd with VEX.W1 outside 64-bit mode', ['c4e3f922c101', in32({})], ['c4e37922c101', in32({})],
    ['c4e3f920c101', in32({})], ['c4e3f922c101', { regs: in32({}).regs }]],
  ['a misaligned operand of a SHA instruction', ['0f38c800', { regs: { rax: '0x4008' } }], ['0f38c800', { regs: { rax: '0x4010' } }],
    ['660f38dc00', { regs: { rax: '0x4008' } }]],
  ['vpermq or vpermpd with VEX.W0', ['c4e37d00d108', {}], ['c4e3fd00d108', {}], ['c4e37900d108', {}]],
  ['a system descriptor in compatibility mode with no room for a second half', ['0f03c0', inGdt('e9', '0x1f')],
    ['0f03c0', inGdt('e9', '0x27')], ['0f03c0', inGdt('f3', '0x1f')], ['0f03c0', inGdt('e9', '0x1f', 'prot32')]],
];

describe('vendorDifference', () => {
  it.each(RULES)('names %s, and not its neighbours', (phrase, covered, ...agreed) => {
    expect(phraseFor(...covered)).toBe(phrase);
    expect(agreed.map((neighbour) => phraseFor(...neighbour))).toEqual(agreed.map(() => undefined));
  });
});
