import type { Case } from './case.js';
import { type CaseSource, readCases } from './read.js';

/** The example of `docs/case-format.md`, as JSON. */
export const SAMPLE_JSON = {
  name: 'add [rax],ebx',
  mode: 'long64',
  cpl: 3,
  initial: {
    regs: { rax: '0x2000', rbx: '0x1', rip: '0x1000', rflags: '0x2' },
    ram: [
      ['0x1000', '0118'],
      ['0x2000', 'ffffffff'],
    ],
    absent: [['0x3000', '0x1000']],
  },
  final: { regs: { rip: '0x1002', rflags: '0x57' }, ram: [['0x2000', '00000000']] },
};

export const SAMPLE_LINE = JSON.stringify(SAMPLE_JSON);

export const SAMPLE_CASE: Case = {
  name: 'add [rax],ebx',
  mode: 'long64',
  cpl: 3,
  steps: 1,
  initial: {
    regs: { rax: 0x2000n, rbx: 1n, rip: 0x1000n, rflags: 2n },
    segs: {},
    ram: [
      { address: 0x1000n, bytes: Uint8Array.of(0x01, 0x18) },
      { address: 0x2000n, bytes: Uint8Array.of(0xff, 0xff, 0xff, 0xff) },
    ],
    absent: [{ start: 0x3000n, length: 0x1000n }],
  },
  final: { regs: { rip: 0x1002n, rflags: 0x57n }, segs: {}, ram: [{ address: 0x2000n, bytes: new Uint8Array(4) }] },
};

export async function allCases(source: CaseSource): Promise<Case[]> {
  const cases: Case[] = [];
  for await (const testCase of readCases(source)) cases.push(testCase);
  return cases;
}
