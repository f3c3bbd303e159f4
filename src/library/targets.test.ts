import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../platform/scratch.fixture.js';
import { compareResult, openTarget, parseCase, runCase } from './index.js';

const caseOf = (code: string, mode = 'long64') => parseCase({ mode, initial: { ram: [['0x0', code]] } });

it('lets overlapping runs take turns, skips what is undeclared, and closes after them', async () => {
  const folder = scratchFolder({
    'mine.mjs': 'export default { run(m) { m.regs.rax = BigInt(m.fetch(0n, 1)[0]); } };',
  });
  const target = await openTarget(join(folder, 'mine.mjs'));
  const runs = Promise.all([target.run([caseOf('90', 'real'), caseOf('f8')]), target.run([caseOf('f9')])]);
  await target.close();
  expect(await runs).toMatchObject([
    [{ reason: 'target lacks mode real' }, { final: { regs: { rax: 0xf8n } } }],
    [{ final: { regs: { rax: 0xf9n } } }],
  ]);
  await expect(target.run([])).rejects.toThrow('Target.run: the target is closed');
});

it('takes a throw in a definition for a crash', async () => {
  const run = (): never => {
    throw new RangeError('mine');
  };
  expect(await runCase(caseOf('90'), { run })).toMatchObject({ kind: 'crash', error: 'RangeError', message: 'mine' });
});

it('sees a change to a case that has run before', async () => {
  const testCase = caseOf('48 89 d8');
  await runCase(testCase);
  testCase.initial.regs.rbx = 5n;
  expect(await runCase(testCase)).toMatchObject({ final: { regs: { rax: 5n } } });
});

it('compares defined flags only', () => {
  const flagsWrong = (rflags: bigint): unknown =>
    compareResult(caseOf('21 c0'), { regs: { rip: 2n, rflags }, segs: {}, ram: [] }).map(({ flags }) => flags);
  // After `and`, AF is undefined and CF is clear.
  expect([flagsWrong(0x56n), flagsWrong(0x47n)]).toEqual([[], [['CF']]]);
});
