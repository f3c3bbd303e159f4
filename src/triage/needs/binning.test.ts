import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { referee, reference } from '../../harness/reference.fixture.js';
import { scratchFolder } from '../../platform/scratch.fixture.js';
import { pack } from '../../search/update.js';
import { BinFolder } from '../../store/bins.js';
import { Layout } from '../../store/layout.js';
import { Check } from '../../x86/check.js';
import { manual } from '../../x86/manual.fixture.js';
import { OperandKind } from '../../x86/tables/operand.js';
import { Comparison } from '../comparison.js';
import { isAccepted } from '../finding.js';
import { recheck } from '../recheck.js';
import { spliceCode, withRegisters } from '../simplify.js';
import { Triager } from '../triager.js';

const capabilities = {
  modes: ['long64', 'compat32'],
  cpls: [0, 3],
  state: ['absent', 'control', 'segments'],
  maxSteps: 1,
};

/** An emulator that is the core but for `twist`. With `edgesOf` it has coverage, which it reports once a life. */
function triagerOf(twist, edgesOf?) {
  const seen = new Set();
  const answer = (testCase) => {
    const run = reference(testCase);
    const last = run.instructions.at(-1);
    const fresh = (edgesOf?.(last) ?? []).filter((edge) => !seen.has(edge) && seen.add(edge));
    const outcome = { kind: 'ran', final: twist(last, run) || run.final };
    return fresh.length > 0 ? { outcome, features: Uint32Array.from(fresh, (edge) => edge * 8) } : { outcome };
  };
  const target = {
    capabilities,
    edges: edgesOf ? 8 : 0,
    run: async (cases) => cases.map(answer),
    restart: async () => seen.clear(),
  };
  return new Triager(new Comparison(referee, target), { oracle: 'core' }, 1);
}

async function findingsOf(triager, ...cases) {
  const subjects = cases.map(([code, before = {}]) => manual('', 'long64/3', code, before));
  return (await triager.examine(subjects)).map(({ finding }) => finding);
}

const causesOf = async (...args) => (await findingsOf(...args)).map(({ cause }) => cause);
const binsIn = (causes) => new Set(causes.map(({ id }) => id)).size;
const changed = ({ final, testCase }, name, bits) => ({
  ...final,
  regs: { ...final.regs, [name]: (final.regs[name] ?? testCase.initial.regs[name] ?? 0n) ^ bits },
});

/** The immediate moves the address, as a register's offset would. */
function farImmediate({ mnemonic, bytes, hasMemory, row, operandSize }, run) {
  const moved = Math.floor(bytes.at(-1) / (operandSize * 8)) * operandSize;
  if (!/^bt[src]?$/.test(mnemonic) || !hasMemory || row.immediates.length === 0 || moved === 0) return undefined;
  const { rbx = 0n } = run.testCase.initial.regs;
  return reference(withRegisters(run.testCase, { rbx: BigInt.asUintN(64, rbx + BigInt(moved)) })).final;
}

const BIT_TESTS = [
  ['0f ba 2b 21', { rbx: 0x2000 }],
  ['0f ba 23 20', { rbx: 0x2000, ram: { 8192: '01' } }],
  ['0f ba 33 40', { rbx: 0x2ffc, absent: 0x3000 }],
];

test('one slip with three symptoms is one bin, under a title that names what it needs', async () => {
  const causes = await causesOf(triagerOf(farImmediate), ...BIT_TESTS);
  expect(binsIn(causes)).toBe(1);
  expect(causes.map(({ title }) => title)).toEqual([
    'bts with an immediate of 32 or more reaches the wrong memory',
    'bt with an immediate of 32 or more sets the wrong flags',
    'btr with an immediate of 32 or more reaches beyond its operand',
  ]);
  // As commit 02dff90 named them.
  const released = ['mismatch-a-bit-test-c59f0c', 'mismatch-a-bit-test-6b58d7', 'mismatch-a-bit-test-f49b7d'];
  expect(causes.map((cause, at) => isAccepted(cause, new Set([released[at]])))).toEqual([true, true, true]);
});

test('the bins of a released folder become one, with their counts and ids', async () => {
  const triager = triagerOf(farImmediate);
  const findings = await findingsOf(triager, ...BIT_TESTS);
  const layout = Layout.of(scratchFolder(), 'theirs');
  mkdirSync(layout.crashes, { recursive: true });
  const open = () => new BinFolder(layout, (warning) => expect.fail(warning), true);
  const [folder, setup, counts] = [open(), { target: 'theirs', without: [] }, {}];
  for (const [at, finding] of findings.entries()) {
    const [id] = finding.cause.formerIds;
    folder.add(pack({ ...finding, cause: { id, kind: 'mismatch', title: 'old' } }), setup);
    counts[id] = { count: 10 ** at, mnemonics: [] };
  }
  for (const record of [...folder.records.values()]) {
    const examiner = { examine: (subjects) => triager.examine(subjects) };
    const { standing, strays } = await recheck(examiner, folder.recheckOf(record), ({ id }) => id === record.id);
    folder.add(pack(strays[0].spotted.finding), setup);
    folder.merge(record.id, standing.into.id);
  }
  const reopened = open();
  const bins = [...reopened.records.values()].map((record) => reopened.view(record, counts));
  expect(bins).toMatchObject([{ id: findings[0].cause.id, count: 111, mnemonics: ['bt', 'btr', 'bts'] }]);
  expect([bins[0].formerIds.toSorted(), bins[0].symptoms.length]).toEqual([Object.keys(counts).sort(), 3]);
  // Without the bin that they became, they are bins again.
  const path = join(layout.bin(bins[0].id), 'bin.json');
  writeFileSync(path, readFileSync(path, 'utf8').slice(0, 10));
  expect(new BinFolder(layout, () => {}, false).records.size).toBe(3);
});

test('string instructions that go wrong with rep under the trap flag are one bin', async () => {
  const triager = triagerOf(({ bytes }, run) => bytes[0] === 0xf3 && run.vector === 1 && changed(run, 'rcx', 1n));
  const before = { rcx: 2, rsi: 0x2000, rdi: 0x2100, rflags: 0x102 };
  const causes = await causesOf(triager, ['f3 a4', before], ['f3 aa', before], ['f3 ac', before]);
  expect([binsIn(causes), causes[0].title]).toEqual([1, 'movsb with rep under the trap flag gives the wrong result']);
});

test('two faults of one instruction with different needs are two bins', async () => {
  const triager = triagerOf(
    ({ mnemonic, operandSize, hasMemory }, run) =>
      mnemonic === 'imul' &&
      !run.final.exception &&
      (operandSize === 2 || (operandSize === 8 && hasMemory)) &&
      changed(run, 'r9', 1n),
  );
  const causes = await causesOf(
    triager,
    ['66 0f af c3'],
    ['66 f7 2b', { rbx: 0x2000 }],
    ['48 0f af 03', { rbx: 0x2000 }],
  );
  expect([binsIn(causes), causes[0].id === causes[1].id]).toEqual([2, true]);
  expect([causes[0].title, causes[2].title]).toEqual([
    '16-bit imul gives the wrong result',
    'imul on memory gives the wrong result',
  ]);
});

test.each([
  ['share code', ({ mnemonic }) => (/^[lt]zcnt$/.test(mnemonic) ? [0, 1] : [0]), 1],
  ['each have their own', ({ mnemonic }) => [0, 1 + ['lzcnt', 'tzcnt'].indexOf(mnemonic)], 2],
])('kin that fail alike and %s are told by coverage', async (_, edgesOf, bins) => {
  const twist = ({ mnemonic }, run) => /^[lt]zcnt$/.test(mnemonic) && !run.final.exception && changed(run, 'r9', 1n);
  expect(binsIn(await causesOf(triagerOf(twist, edgesOf), ['f3 0f bd c3'], ['f3 0f bc c3']))).toBe(bins);
});

test('instructions of no kin that fail in the same code are one bin, whatever their symptoms', async () => {
  const twist = (last, run) =>
    (last.mnemonic === 'bswap' && changed(run, 'r9', 1n)) || (/^(not|lea)$/.test(last.mnemonic) && invalid);
  const edgesOf = ({ mnemonic }) => [0, /^(bswap|not)$/.test(mnemonic) ? 1 : mnemonic === 'lea' ? 2 : 3];
  const causes = await causesOf(triagerOf(twist, edgesOf), ['0f c8'], ['f7 d0'], ['8d 03']);
  expect([binsIn(causes), causes[0].id === causes[1].id]).toEqual([2, true]);
});

test('an operand that is read before any invalid encoding is refused is one bin', async () => {
  const pageFault = { regs: { cr2: 0x3000n }, segs: {}, ram: [], exception: { vector: 14 } };
  const triager = triagerOf(
    (_, { vector, testCase }) => vector === 6 && testCase.initial.absent.length > 0 && pageFault,
  );
  const before = { rbx: 0x3000, absent: 0x3000 };
  const causes = await causesOf(triager, ['f0 8b 03', before], ['8f 0b', before], ['0f 50 03', before]);
  expect([binsIn(causes), causes[0].severity]).toEqual([1, 'detail']);
  expect(causes[0].title).toBe('the operand is accessed before #UD is raised for lock where it is not allowed');
});

const invalid = { regs: {}, segs: {}, ram: [], exception: { vector: 6 } };
const asNop = ({ address, bytes }, run) => reference(spliceCode(run, address, bytes.length, [0x90])[0]).final;

test.each([
  [
    'f7 c8 01 00 00 00',
    ({ row }) => row.code === 'f7 /1' && invalid,
    'test encoded as f7 /1 is rejected as invalid',
    'odd',
  ],
  [
    '98',
    ({ mnemonic }, run) => mnemonic === 'cwde' && changed(run, 'rax', 1n),
    'cwde gives the wrong result',
    'result',
  ],
  ['f4', (last, run) => last.mnemonic === 'hlt' && asNop(last, run), 'hlt does not raise #GP', 'protection'],
  [
    'f7 d8',
    ({ mnemonic }, run) => mnemonic === 'neg' && changed(run, 'rflags', 0x10n),
    'neg sets the wrong flags',
    'detail',
  ],
  [
    '85 c3',
    ({ mnemonic }, run) => mnemonic === 'test' && changed(run, 'rflags', 0x40n),
    'test sets the wrong flags',
    'result',
  ],
])('%s gets a true title and its severity', async (code, twist, title, severity) => {
  expect(await causesOf(triagerOf(twist), [code])).toMatchObject([{ title, severity }]);
});

test('branches are one bin where a short jump goes astray too', async () => {
  const astray = ({ row }, run) => row.operands[0]?.kind === OperandKind.Relative && changed(run, 'rip', 0x40n);
  const causes = await causesOf(triagerOf(astray), ['e2 10', { rcx: 2 }], ['e3 10'], ['75 10'], ['e9 10 00 00 00']);
  expect([causes.length, binsIn(causes)]).toEqual([4, 1]);
});

test('a slip that shows in the result or as a fault, by the values, is one bin', async () => {
  const divideError = { regs: {}, segs: {}, ram: [], exception: { vector: 0 } };
  const triager = triagerOf(({ mnemonic }, run) => {
    const { rbx } = run.testCase.initial.regs;
    if (!/^i?div$/.test(mnemonic) || (rbx !== 0x1233n && rbx !== 0x1235n)) return undefined;
    return rbx === 0x1233n ? divideError : changed(run, 'rax', 1n);
  });
  const causes = await causesOf(
    triager,
    ['f7 f3', { rbx: 0x1233 }],
    ['f7 f3', { rbx: 0x1235 }],
    ['f7 fb', { rbx: 0x1235 }],
  );
  expect(causes.map(({ title }) => title)).toEqual([
    'div wrongly raises #DE',
    'div gives the wrong result',
    'idiv gives the wrong result',
  ]);
  expect(binsIn(causes)).toBe(1);
});

test('a flag that is always wrong does not take in a rare wrong result', async () => {
  const triager = triagerOf(({ mnemonic }, run) => {
    if (mnemonic !== 'popcnt' || run.final.exception) return undefined;
    return run.testCase.initial.regs.rbx === 0x1235n ? changed(run, 'rax', 1n) : changed(run, 'rflags', 1n);
  });
  const causes = await causesOf(triager, ['f3 0f b8 c3'], ['f3 0f b8 c3', { rbx: 0x1235 }]);
  expect(binsIn(causes)).toBe(2);
  // Commit 02dff90 gave both this id, so an accept file of that release has no other.
  expect(causes.map((cause) => isAccepted(cause, new Set(['mismatch-popcnt-c7e38a'])))).toEqual([true, true]);
});

test('instructions that store into the running code and go wrong for that are one bin', async () => {
  const triager = triagerOf(({ address }, run) => {
    const hit = run.accesses.some(({ write, start }) => write && start === address);
    return hit && changed(run, 'r9', 1n);
  });
  const causes = await causesOf(triager, ['ff 05 fa ff ff ff'], ['f7 15 fa ff ff ff'], ['0f 97 05 f9 ff ff ff']);
  expect([binsIn(causes), causes[0].title]).toEqual([1, 'a store into the code that is running goes wrong']);
});

test('a check of descriptors that far transfers share is one bin', async () => {
  const triager = triagerOf((last, run) => run.check === Check.CodeSegment && asNop(last, run));
  // Selector 0x33 names a data segment of ring 3.
  const ram = { 12336: 'ffff000000f3cf00', 8192: '0010000033000000' };
  const causes = await causesOf(triager, ['ff 2b', { rbx: 0x2000, ram }], ['cb', { rsp: 0x2000, ram }]);
  expect([binsIn(causes), causes.map(({ severity }) => severity)]).toEqual([1, ['protection', 'protection']]);
});

test('a search reduces few of the cases that look alike, and still finds a second bug among them', async () => {
  const isSecond = (run) => run.testCase.initial.regs.rax === 0x77n;
  const triager = triagerOf((last, run) => {
    const locked = last.bytes[0] === 0xf0 && run.vector === 6;
    return (locked && asNop(last, run)) || (last.mnemonic === 'not' && isSecond(run) && changed(run, 'r9', 1n));
  });
  const triaged = async (code, before) => {
    const [judged] = await triager.comparison.judge([reference(manual('', 'long64/3', code, before))]);
    return triager.triage(judged);
  };
  const findings = [];
  for (let rbx = 0; rbx < 60; rbx++)
    findings.push(await triaged(['f0 01 d8', 'f0 31 d8', 'f0 f7 d0'][rbx % 3], { rbx }));
  expect(binsIn(findings.map(({ cause }) => cause))).toBe(1);
  expect(new Set(findings.map(({ mnemonic }) => mnemonic))).toEqual(new Set(['add', 'xor', 'not']));
  expect(new Set(findings.map(({ input }) => input)).size).toBeLessThan(25);
  expect((await triaged('f7 d0', { rax: 0x77 })).cause.title).toBe('not gives the wrong result');
});
