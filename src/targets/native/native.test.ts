import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { packageFile } from '../../platform/package.js';
import { shellWord } from '../../platform/text.js';
import { build, caseOf, finalOn, folder, hasProgram, open, outcomes, scratchFile } from '../target.fixture.js';
import type { Outcome, Target } from '../target.js';
import { HEADER_PATH } from './native.js';

const SOURCE = packageFile('src/targets/native/faulty.fixture.c');

function topFrames(outcome: Outcome): string[] {
  return 'frames' in outcome ? (outcome.frames ?? []).map((frame) => frame.function) : [];
}

describe('a plain build', () => {
  let program: string;
  let target: Target;
  beforeAll(async () => {
    program = build(SOURCE);
    target = await open(`native:${shellWord(program)}`, 300);
  });

  test('pins each failure on its case, and runs the rest of the batch', async () => {
    const codes = ['90', '01', '90', '02', '03', '04', '05', '07', '01', '90'];
    const got = await outcomes(target, ...codes.map((code) => caseOf(code)));
    expect(got).toMatchObject([
      { kind: 'ran' },
      { kind: 'crash', error: 'SIGSEGV' },
      { kind: 'ran' },
      { kind: 'unimplemented-op', op: 'emulate_rdmsr (faulty.fixture.c:13)' },
      { kind: 'crash', error: 'SIGABRT', message: expect.stringContaining('opcode != 3') },
      { kind: 'hang' },
      { kind: 'crash', error: 'exit 7' },
      { kind: 'skipped', reason: 'not today' },
      got[1],
      { kind: 'ran' },
    ]);
    expect([got[1], got[4]].map(topFrames)).toEqual([['wild_store', 'run'], ['run']]);
  });

  test('survives a case that takes the whole program down', async () => {
    const got = await outcomes(target, caseOf('90'), caseOf('08'), caseOf('90'));
    expect(got).toMatchObject([{ kind: 'ran' }, { kind: 'crash', error: 'SIGKILL' }, { kind: 'ran' }]);
  });

  test('keeps the order of many batches, and forgets on restart', async () => {
    await target.restart();
    const got = await outcomes(target, ...Array.from({ length: 1000 }, () => caseOf('90')));
    expect(got.map((outcome) => outcome.kind === 'ran' && Number(outcome.final.regs.rdx))).toEqual(
      got.map((_, at) => at + 1),
    );
  });

  test('reads and writes memory, and faults on an absent byte', async () => {
    const setting = { cpl: 3, regs: { rax: '0x2ffe' }, ram: [['0x2ffe', 'ffff01']] };
    const { ram } = await finalOn(target, caseOf('09', setting));
    expect(ram.flatMap(({ bytes }) => [...bytes])).toEqual([0, 0, 2]);
    const faulted = await finalOn(target, caseOf('09', { ...setting, absent: [['0x3000', '0x1000']] }));
    expect(faulted).toMatchObject({ ram: [], regs: { cr2: 0x3000n }, exception: { vector: 14, error: 4 } });
  });

  test('lays the state out as the header says', async () => {
    const final = await finalOn(target, caseOf('0a', { cpl: 3, regs: { xmm15: '0x500000000000000000000' } }));
    expect(final).toMatchObject({ regs: { pat: 0x50000n + 0xffffn + 0x400n + 3n }, segs: { gs: { attr: 1 } } });
  });

  test('is recognised behind exec: and as a path, and has frames without gdb', async () => {
    const tools = join(folder, 'tools');
    execFileSync('/bin/sh', ['-c', 'mkdir "$0" && ln -s "$(command -v addr2line)" "$0"', tools]);
    const [viaExec, viaPath] = [await open(`exec:${shellWord(program)}`), await open(program)];
    expect((await finalOn(viaExec, caseOf('90'))).regs.rdx).toBe(1n);
    const path = process.env.PATH;
    process.env.PATH = tools;
    const got = await outcomes(viaPath, caseOf('01'), caseOf('02')).finally(() =>
      Object.assign(process.env, { PATH: path }),
    );
    expect(topFrames(got[0])).toEqual(['wild_store', 'run']);
    expect(got[1]).toMatchObject({ op: 'emulate_rdmsr (faulty.fixture.c:13)' });
  });
});

const BUILDS = [
  ['g++', ['-x', 'c++', '-fsanitize-coverage=trace-pc']],
  ['clang', ['-fsanitize-coverage=inline-8bit-counters']],
  ['clang', ['-fsanitize-coverage=trace-pc-guard']],
] as const;

for (const [compiler, flags] of BUILDS) {
  test.skipIf(!hasProgram(compiler))(
    `${compiler} ${flags.join(' ')} gives coverage and sanitizer reports`,
    async () => {
      const target = await open(build(SOURCE, [...flags, '-fsanitize=address'], compiler));
      const [first, same, other, report] = await target.run(['90', '90', '07', '06'].map((code) => caseOf(code)));
      expect([first, same, other].map(({ features }) => features !== undefined)).toEqual([true, false, true]);
      expect(Math.max(...(first.features ?? [])) >> 3).toBeLessThan(target.edges);
      expect(report.outcome).toMatchObject({ kind: 'crash', error: 'heap-buffer-overflow', message: 'READ of size 1' });
      expect(topFrames(report.outcome)).toEqual(['overflow', 'run']);
      await target.restart();
      expect((await target.run([caseOf('90')]))[0].features).toEqual(first.features);
    },
  );
}

test('a program that does not serve, or declares nonsense, gets one line', async () => {
  await expect(open('native:echo oops >&2; exit 4')).rejects.toThrow(
    /exited with code 4 before it called emufuzz_serve: oops$/,
  );
  const source = `#include "${HEADER_PATH}"\nint main(void) { return emufuzz_serve(0, "{\\"modes\\": [\\"long46\\"]}"); }`;
  await expect(open(build(scratchFile('bad.c', source)))).rejects.toThrow(
    /bad capabilities: modes.*did you mean long64/,
  );
});
