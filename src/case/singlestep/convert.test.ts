import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../platform/scratch.fixture.js';
import { type CaseEntry, type CaseSource, readEntries } from '../read.js';
import { allCases } from '../sample.fixture.js';
import { caseToJson } from '../write.js';
import {
  chunk,
  delivered286,
  headerChunk,
  type JsonTest,
  mooFile,
  registerChunk,
  test286,
  test386,
  testChunk,
} from './moo.fixture.js';

const INC_AX = test286('40', { ax: 1 }, { ax: 2 });
const INC_EAX = test386('6640', { eax: 0x80000000 }, { eax: 0x80000001, eflags: 0xfffc0082 });

function source(bytes: Uint8Array): CaseSource {
  return { name: 'f', bytes };
}

async function entries(from: CaseSource): Promise<CaseEntry[]> {
  const found: CaseEntry[] = [];
  for await (const entry of readEntries(from)) found.push(entry);
  return found;
}

async function converted(suiteTest: JsonTest): Promise<CaseEntry> {
  return (await entries(source(Buffer.from(JSON.stringify([suiteTest])))))[0];
}

test('a test becomes a real-mode case that stops before the hlt', async () => {
  expect(caseToJson((await converted(INC_AX)).testCase)).toMatchObject({
    mode: 'real',
    initial: {
      regs: { rax: '0x1', rip: '0x100', rflags: '0x2' },
      segs: { cs: { selector: '0x1000', base: '0x10000' } },
      ram: [['0x10100', '40f4']],
    },
    final: { regs: { rax: '0x2', rip: '0x101', rflags: '0x2' }, ram: [] },
  });
});

test('a 386 test keeps 32 bits, without the noise', async () => {
  const { initial, final } = (await converted(INC_EAX)).testCase;
  expect(initial.regs.cr0).toBeUndefined();
  expect(final?.regs).toEqual({ rax: 0x80000001n, rip: 0x102n, rflags: 0x82n });
});

test.each([
  ['C286', [INC_AX, delivered286('f6f3', 0)]],
  ['386E', [INC_EAX]],
])('MOO, gzipped MOO and JSON agree for %s', async (cpu, tests) => {
  const fromJson = await allCases(source(Buffer.from(JSON.stringify(tests, null, 2))));
  expect(fromJson).toHaveLength(tests.length);
  expect(await allCases(source(mooFile(tests, cpu)))).toEqual(fromJson);
  expect(await allCases(source(gzipSync(mooFile(tests, cpu))))).toEqual(fromJson);
});

describe('deliveries', () => {
  test('a fault is undone, and its frame is what a target must show', async () => {
    expect((await converted(delivered286('f6f3', 0))).testCase.final).toEqual({
      regs: { rip: 0x100n, rsp: 0x200n, rflags: 2n },
      segs: { cs: { selector: 0x1000, base: 0x10000n } },
      ram: [],
      exception: { vector: 0 },
    });
  });

  test('int n stays delivered', async () => {
    const { final } = (await converted(delivered286('cd21', 0x21, {}, 0x102))).testCase;
    expect(final).toMatchObject({ regs: { rip: 0x40n, rsp: 0x1fan }, ram: [{ address: 0x201fan }] });
    expect(final?.exception).toBeUndefined();
  });

  test('one that misses its handler is refused', async () => {
    const stray = delivered286('f6f3', 0);
    stray.final.regs.cs = 0x4000;
    await expect(converted(stray)).rejects.toThrow("does not end at that vector's handler");
  });
});

describe('masks and revocations', () => {
  test('a mask for the file and one for the test add up, and unknown chunks are passed over', async () => {
    const own = registerChunk('RMSK', { flags: 0xf7ff, ax: 0xff });
    const file = [headerChunk(2), registerChunk('RMSK', { flags: 0xffef }), chunk('NEW!', Buffer.of(1))];
    const cases = await allCases(source(Buffer.concat([...file, testChunk(INC_AX, 0, own), testChunk(INC_AX, 1)])));
    expect(cases.map(({ ignore }) => ignore)).toEqual([{ rflags: 0x810n, rax: 0xff00n }, { rflags: 0x10n }]);
  });

  test('RM32 masks 32 bits', async () => {
    const file = [headerChunk(1, '386E'), testChunk(INC_EAX, 0, registerChunk('RM32', { eax: 0xffff }))];
    expect((await allCases(source(Buffer.concat(file))))[0].ignore).toEqual({ rax: 0xffff0000n });
  });

  test.each([
    ['real/metadata.json', '{"opcodes":{"F6":{"reg":{"4":{"flags-mask":65323}}},"08":{"flags-mask":65519}}}'],
    ['80386.csv', 'op,ex,names,f_umask\r\n40,,,\r\nF6,4,"A,B",0xFF2B\r\n08,,,0xFFEF\r\n'],
  ])('%s and the revocation list are found around the file', async (name, masks) => {
    const root = scratchFolder({
      [name]: masks,
      'revocation_list.txt': `\ufeff# Bad tests\r\n${INC_AX.hash.toUpperCase()}\r\n`,
      'real/tests.MOO': mooFile([INC_AX, test286('2ef6e3'), test286('f6d3'), test286('08c0')]),
    });
    const found = await entries(join(root, 'real/tests.MOO'));
    expect(found.map(({ skip, testCase }) => skip ?? testCase.ignore?.rflags)).toEqual([
      'revoked by the suite',
      0xd4n,
      undefined,
      0x10n,
    ]);
  });
});

describe('files that cannot be read', () => {
  test('a MOO file is refused wherever it is cut off', async () => {
    const whole = mooFile([INC_AX, INC_AX]);
    for (let length = 4; length < whole.length; length++) {
      await expect(allCases(source(whole.subarray(0, length)))).rejects.toThrow(
        /^f(, test \d)?: the MOO data is cut off/,
      );
    }
  });

  test.each<[string, Buffer[]]>([
    ['the tests are for the CPU "8088"', [headerChunk(0, '8088')]],
    ['not for real mode', [headerChunk(0), chunk('META', Buffer.alloc(31, 1))]],
    ['f, test 0: a chunk is larger than the limit', [headerChunk(1), Buffer.from('TEST\xff\xff\xff\xff', 'latin1')]],
    ['f, test 0: the test has no NAME chunk', [headerChunk(1), chunk('TEST', Buffer.alloc(4))]],
    ['"RMSK" chunk is too short', [headerChunk(1), chunk('RMSK', Buffer.of(3, 0, 0, 0))]],
    ['8086 family', [Buffer.from(JSON.stringify([{ ...INC_AX, bytes: [0x40] }]))]],
  ])('%s', async (message, parts) => {
    await expect(allCases(source(Buffer.concat(parts)))).rejects.toThrow(message);
  });
});
