import { beforeAll, describe, expect, test } from 'vitest';
import type { Case } from '../case/case.js';
import { compare } from '../case/compare.js';
import { reference } from '../harness/reference.js';
import { probeTarget } from './probe.js';
import { unsupportedReason } from './supported.js';
import { caseOf, finalOn, hasHeader, open, outcomes } from './target.fixture.js';
import type { Target } from './target.js';
import { findV86 } from './v86/v86.js';

const INSTALLED = { unicorn: hasHeader('unicorn/unicorn.h'), x86emu: hasHeader('x86emu.h'), v86: !!findV86() };
const absent = [['0x3000', '0x1000']];
const GDT = { segs: { gdtr: { base: '0x5000', limit: '0x1f' } }, ram: [['0x5018', 'ffff00100093cf00']] };

/** What each emulator gets right, and an adapter easily gets wrong. All share one address, to expose stale code. */
function soundCases(mode: string, cpl?: number): Case[] {
  const wide = /32|64/.test(mode);
  const [store, load] = wide ? ['8903', '8b03'] : ['8907', '8b07'];
  const of = (code: string, setting = {}): Case => caseOf(code, { mode, cpl, ...setting });
  return [
    of('01c8', { regs: { rax: '0xffff', rcx: '0x1' } }),
    of(store, { regs: { rax: '0x1234', rbx: '0x7fff' } }),
    of(load, { regs: { rax: '0x1', rbx: '0x7fff' } }),
    of(load, { regs: { rbx: '0x2fff' }, absent }),
    of(store, { regs: { rbx: '0x3000' }, absent }),
    of('f6f1'),
    of('f6f1'),
    of('0f0b'),
    of('ebfe'),
    of('eb7e', { regs: { rip: '0x2f80' }, ram: [['0x2f80', 'eb7e']], absent }),
    of('f3aa', { regs: { rax: '0x55', rcx: '0x1100', rdi: '0x6f00' } }),
    of('9c', { regs: { rsp: '0x8000', rflags: mode === 'v86' ? '0x23002' : '0x2' } }),
    of('fa', { regs: { rflags: mode === 'v86' ? '0x20202' : '0x202' } }),
    of('660fefc1', { regs: { xmm0: '0x1', xmm1: '0xff0000000000000000000000000000ff' } }),
    of('f30f7e07', { regs: { rbx: '0x4000', rdi: '0x4000' }, ram: [['0x4000', '0000008001000000']] }),
    of('8ed8', { regs: { rax: '0x18' }, ...GDT }),
    of('cd21', { regs: { rsp: '0x8000' }, ram: [['0x84', '34127856']] }),
    of('01c811c8d1d0', { steps: 3, regs: { rax: '0xffff', rcx: '0x3' } }),
    of('ffc975fc', { steps: 5, regs: { rcx: '0x9' } }),
    of('f9f6f190', { steps: 3 }),
  ];
}

for (const [name, installed] of Object.entries(INSTALLED)) {
  describe.skipIf(!installed)(name, () => {
    let target: Target;
    beforeAll(async () => {
      target = await open(name);
    });

    test('passes the probe', () => expect(probeTarget(target)).resolves.toBeUndefined());

    test('agrees with the core in every mode and ring that it declares', async () => {
      const { modes, cpls } = target.capabilities;
      const all = modes.flatMap((mode) =>
        /real|v86/.test(mode) ? soundCases(mode) : cpls.flatMap((cpl) => soundCases(mode, cpl)),
      );
      const cases = all.filter((testCase) => !unsupportedReason(target.capabilities, testCase));
      const got = await outcomes(target, ...cases);
      const wrong = cases.flatMap((testCase, at) => {
        const outcome = got[at];
        if (outcome.kind === 'skipped' && testCase.name === 'cd21') return [];
        const { final, masks } = reference(testCase);
        const differences =
          outcome.kind === 'ran' && final ? compare(testCase, final, outcome.final, masks) : [outcome];
        return differences.map((each) => `${testCase.mode} ${testCase.cpl} ${testCase.name} ${JSON.stringify(each)}`);
      });
      expect(wrong).toEqual([]);
      expect(cases.length).toBeGreaterThan(all.length / 2);
    });

    if (name === 'unicorn') {
      test('tells an abort from a segmentation fault, and goes on', async () => {
        const overrun = caseOf('660f3a60c100', { regs: { rax: '0x80000000', rdx: '0x80000000' } });
        expect(await outcomes(target, caseOf('ffd8'), overrun, caseOf('90'))).toMatchObject([
          { kind: 'crash', error: 'SIGABRT', message: expect.stringContaining('tcg fatal error') },
          { kind: 'crash', error: 'SIGSEGV' },
          { kind: 'ran' },
        ]);
      });

      test('ends an instruction where Unicorn does, not where the core does', async () => {
        // Unicorn honours the REX prefix that is not last, and so takes a longer immediate.
        expect((await finalOn(target, caseOf('4866b83412'))).regs.rip).toBe(0x100bn);
      });

      test('shows a fault of lazy flags that single steps hide', async () => {
        const setting = { regs: { rax: '0x1', rcx: '0x1', rbx: '0x4000' } };
        const stepped = await finalOn(target, caseOf('0fc70b', { regs: { ...setting.regs, rax: '0x2' } }));
        const together = await finalOn(target, caseOf('01c80fc70b', { ...setting, steps: 2 }));
        expect([stepped.regs.rflags, together.regs.rflags]).toEqual([undefined, expect.any(BigInt)]);
      });
    }

    if (name === 'v86') {
      test('reports a panic with its message, twice over', async () => {
        const iret = caseOf('cf', { mode: 'prot32', regs: { rsp: '0x8000' } });
        const panic = { kind: 'crash', error: 'Panic', message: expect.stringContaining('CS selector is null') };
        expect(await outcomes(target, iret, iret, caseOf('90', { mode: 'real' }))).toMatchObject([
          panic,
          panic,
          { kind: 'ran' },
        ]);
      });
    }
  });
}
