import { expect, test } from 'vitest';
import { compare, NO_MASKS } from './compare.js';
import { parseCase, parseFinal } from './parse.js';

const testCase = parseCase({
  mode: 'long64',
  initial: { regs: { rax: '0x5' }, ram: [['0x2000', '1122']] },
  ignore: { rbx: '0xf' },
});
const fields = (expected, observed, masks = {}) =>
  compare(testCase, parseFinal(expected), parseFinal(observed), { ...NO_MASKS, ...masks }).map(
    (each) => `${each.field} ${each.expected} ${each.observed}`,
  );

test('what a result leaves out is unchanged, on either side', () => {
  expect(
    fields({ regs: { rax: '0x5' }, ram: [['0x2000', '11']] }, { regs: { rflags: '0x2' }, ram: [['0x3000', '00']] }),
  ).toEqual([]);
  expect(fields({ regs: { rax: '0x6' } }, { regs: { rcx: '0x1' }, ram: [['0x2001', '0001']] })).toEqual([
    'rax 0x6 0x5',
    'rcx 0x0 0x1',
    '[0x2001] 2200 0001',
  ]);
});

test('only the masked bits and bytes are left out', () => {
  expect(fields({}, { regs: { rbx: '0xf', rcx: '0x10' } }, { regs: { rcx: 0x10n } })).toEqual([]);
  expect(fields({}, { regs: { rbx: '0x1f' } })).toEqual(['rbx 0x0 0x1f']);
  expect(fields({}, { ram: [['0x2000', 'ffff']] }, { ram: [{ start: 0x2000n, length: 1n }] })).toEqual([
    '[0x2001] 22 ff',
  ]);
  expect(fields({}, { regs: { rcx: '0x100000000', rip: '0x100000000' } }, { narrow: true })).toEqual([
    'rip 0x0 0x100000000',
  ]);
});

test('an error code counts only where both sides know it', () => {
  const raised = (vector, error) => ({ exception: { vector, error } });
  expect(fields(raised(13, 8), raised(13))).toEqual([]);
  expect(fields(raised(13, 8), raised(13, 0))).toEqual(['error code #GP(0x8) #GP(0x0)']);
  expect(fields(raised(6), {})).toEqual(['exception #UD none']);
});

test('of a segment made unusable only the selector and the P bit count', () => {
  const ds = (selector, attr, limit) => ({ segs: { ds: { selector, attr, limit } } });
  expect(fields(ds('0x3', '0x0', '0x0'), ds('0x3', '0xc13', '0xffffffff'))).toEqual([]);
  expect(fields(ds('0x3', '0x0', '0x0'), ds('0x0', '0x0', '0x0'))).toEqual(['ds.selector 0x3 0x0']);
  expect(fields(ds('0x3', '0x0', '0x0'), ds('0x3', '0x93', '0x0'))).toEqual(['ds.attr 0x0 0x93']);
});
