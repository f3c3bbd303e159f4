import { expect, test } from 'vitest';
import type { Case } from './case.js';
import { parseCase } from './parse.js';
import { SAMPLE_CASE, SAMPLE_LINE } from './sample.fixture.js';
import { finalToJson, formatCase } from './write.js';

test('writes the documented example', () => {
  expect(formatCase(SAMPLE_CASE)).toBe(SAMPLE_LINE);
});

test('a final always has regs and ram, and segs only if there are any', () => {
  expect(finalToJson({ regs: {}, segs: { cs: {} }, ram: [], exception: { vector: 13, error: 0 } })).toEqual({
    regs: {},
    ram: [],
    exception: { vector: 13, error: 0 },
  });
});

test('every optional part survives writing and parsing', () => {
  const full: Case = {
    name: 'two\nlines',
    mode: 'prot16',
    cpl: 2,
    steps: 7,
    initial: {
      ...SAMPLE_CASE.initial,
      regs: { xmm15: 2n ** 128n - 1n, kernel_gs_base: 2n ** 64n - 1n },
      segs: { ss: { selector: 0xffff, base: 1n << 63n, limit: 0xffffffff, attr: 0xfff }, idtr: { limit: 0 } },
    },
    final: { regs: {}, segs: { cs: { selector: 0 } }, ram: [], exception: { vector: 6 } },
    ignore: { rflags: 0x10n },
    host: {
      without: ['readMsr'],
      values: Uint8Array.of(1, 2),
      failure: { call: 0, exception: { vector: 14, error: 2 } },
    },
    recordedOn: 'Some CPU',
  };
  expect(formatCase(full)).not.toContain('\n');
  expect(parseCase(JSON.parse(formatCase(full)))).toEqual(full);
});
