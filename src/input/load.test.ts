import fc from 'fast-check';
import { expect, test } from 'vitest';
import { changesBetween } from '../case/machine.js';
import { MODE_NAMES, Mode } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import { OP_NAMES, Op } from '../x86/ops.js';
import { modeOf, newState, Word } from '../x86/state.js';
import { encodeInput, parseInput, partsOfState } from './encode.js';
import { ALL_SLOTS, FULL_LAYOUT_SIZE, SLOTS } from './format.js';
import { Loader } from './load.js';
import { describeRepairs } from './sanitise.js';

function load(input) {
  const bytes = typeof input === 'string' ? Buffer.from(input.replaceAll(' ', ''), 'hex') : input;
  const loader = new Loader(newState());
  loader.load(bytes, bytes.length);
  const { state, streamStart, repairs } = loader;
  const { regs, segs } = changesBetween(startingMachine(modeOf(state), state[Word.Cpl]), state);
  const stream = Buffer.from(bytes.subarray(streamStart)).toString('hex');
  return {
    loader,
    state,
    mode: MODE_NAMES[modeOf(state)],
    cpl: state[Word.Cpl],
    regs,
    segs,
    stream,
    repairs: describeRepairs(repairs),
  };
}

const PLAIN = '0000000000000000';
const write = fc.tuple(
  fc.oneof(fc.constantFrom(...ALL_SLOTS.map(({ tag }) => tag)), fc.nat(0x3ff)),
  fc.uint8Array({ minLength: 16, maxLength: 16 }),
);
const structured = fc
  .tuple(fc.uint8Array({ minLength: 8, maxLength: 8 }), fc.array(write, { maxLength: 12 }), fc.uint8Array())
  .map(([first, writes, stream]) =>
    encodeInput({
      options: { ...parseInput(first).options, fullLayout: false },
      writes: writes.map(([tag, payload]) => ({ tag, payload })),
      stream,
    }),
  );
const anyInput = fc.oneof(fc.uint8Array({ maxLength: 900, size: 'max' }), structured);

test('the empty file is 64-bit mode at ring 0 with every op', () => {
  expect(load('')).toMatchObject({
    mode: 'long64',
    cpl: 0,
    regs: {},
    segs: {},
    stream: '',
    repairs: [],
    loader: { withheld: 0 },
  });
});

test('the options pick the machine, the level and the withheld ops', () => {
  expect([0, 1, 2, 3, 4, 5, 6, 7].map((machine) => load(Uint8Array.of(machine)).mode)).toEqual([
    'long64',
    'compat32',
    'prot32',
    'prot16',
    'real',
    'v86',
    'compat16',
    'real',
  ]);
  expect([0x08, 0x1a, 0x1c, 0x05].map((options) => load(Uint8Array.of(options)).cpl)).toEqual([1, 3, 0, 3]);
  expect(load('00 ff 02 10 00000000').loader.withheld).toBe((1 << Op.Read) | (1 << Op.Cpuid));
});

test('stored inputs depend on these orders and sizes', () => {
  expect(OP_NAMES.slice(0, 24).join(' ')).toBe(
    'fetch read write cmpxchg readIo writeIo readCr writeCr readDr writeDr readMsr writeMsr cpuid readXcr writeXcr readTsc readPmc random halt invlpg flushCaches flushLine readFpu writeFpu',
  );
  expect(OP_NAMES.map((name) => Op[name[0].toUpperCase() + name.slice(1)])).toEqual([...OP_NAMES.keys()]);
  expect(
    SLOTS.filter(({ tag }) => tag >= 0x10 && tag < 0x40)
      .map(({ name }) => name)
      .join(' '),
  ).toBe(
    'efer star lstar cstar fmask fs_base gs_base kernel_gs_base tsc_aux sysenter_cs sysenter_esp sysenter_eip pat',
  );
  expect(FULL_LAYOUT_SIZE).toBe(776);
});

test.each([
  ['a control register', '0300 0010000000000000', { regs: { cr3: 0x1000n } }],
  ['an MSR', '1200 0010000000000000', { regs: { lstar: 0x1000n } }],
  [
    'a segment',
    '4400 2b00 f304 ff000000 0000000001000000',
    { segs: { fs: { selector: 0x2b, attr: 0x4f3, limit: 0xff, base: 1n << 32n } } },
  ],
  ['a debug register', '5100 0100000000000000', { regs: { dr1: 1n } }],
  ['a register', '1801 0102030405060708', { regs: { rbx: 0x0807060504030201n } }],
  ['two registers at an odd offset', '0501 0102030405060708', { regs: { rax: 0x030201n << 40n, rcx: 0x0807060504n } }],
  ['a vector', '0302 01000000000000000000000000000002', { regs: { xmm3: (2n << 120n) | 1n } }],
  ['an upper half', 'e303 01000000000000000000000000000002', { regs: { ymm3: (2n << 248n) | (1n << 128n) } }],
  ['an x87 register, and no other', 'd103 0000000000000080ff3f0000 ffffffff', { regs: { st1: 0x3fff8n << 60n } }],
  [
    "the x87's words",
    'e000 7f0c000000000000 e100 2038000000000000 e200 8000000000000000',
    { regs: { fcw: 0xc7fn, fsw: 0x3820n, ftw: 0x80n } },
  ],
  ['a later write over an earlier one', '0001 0100000000000000 0001 0200000000000000', { regs: { rax: 2n } }],
  [
    'nothing, for tags that are unassigned',
    '0100 ffffffffffffffff 4f00 ffffffffffffffffffffffffffffffff ff01 ffffffffffffffff ff03 ffffffffffffffffffffffffffffffff',
    {},
  ],
])('a write sets %s', (_, writes, changes) => {
  const { regs, segs, stream } = load(`${PLAIN} ${writes} 0004 90`);
  expect({ regs, segs, stream }).toEqual({ regs: {}, segs: {}, stream: '90', ...changes });
});

test('a cut-off write ends the input', () => {
  expect(load(`${PLAIN} 0001 0100000000000000 0801 9090`)).toMatchObject({ regs: { rax: 1n }, stream: '' });
});

test.each([
  ['02', '0000 1000008000000000', 'paging without protection', { mode: 'real' }],
  ['00', '8801 0200020000000000', 'virtual-8086 in long mode or without protection', { mode: 'long64', regs: {} }],
  ['00', '0400 0006000000000000', 'long mode without CR4.PAE', { regs: {} }],
  ['00', '2001 0000000000800000', 'rsp is not canonical', { regs: { rsp: 0xffff800000000000n } }],
])('machine %s with %s is repaired: %s', (options, writes, repair, result) => {
  expect(load(`${options}00000000000000 ${writes} ffff`)).toMatchObject({ ...result, repairs: [repair] });
});

test.each([
  ['e000 bfffffffffffffff', { fcw: 0x1f7fn }],
  ['e200 ffffffffffffffff', { ftw: 0xffn }],
  ['d703 0000000000000000ffffffffffffffff', { st7: 0xffffn << 64n }],
  ['e100 8180000000000000', { fsw: 1n }],
  ['e100 0100000000000000 e000 7e03000000000000', { fcw: 0x37en, fsw: 0x8081n }],
])('the x87 that %s asks for is repaired', (writes, expected) => {
  const { regs, repairs } = load(`${PLAIN} ${writes} ffff`);
  expect([regs, repairs.length]).toEqual([expected, 1]);
});

test('the machine of all zeroes has the x87 of any other', () => {
  expect(load('07').regs).not.toHaveProperty('fcw');
});

test('option bit 7 leaves rip and rsp as they are', () => {
  expect(load('8000000000000000 8001 0000000000800000 ffff')).toMatchObject({ regs: { rip: 1n << 47n }, repairs: [] });
});

test('any bytes load, into a state that encodes and loads again unchanged, in both layouts', () => {
  const property = fc.property(anyInput, fc.boolean(), (input, fullLayout) => {
    const first = load(input);
    const again = load(encodeInput(partsOfState(first.state, Buffer.from(first.stream, 'hex'), fullLayout)));
    expect(Buffer.compare(new Uint8Array(again.state.buffer), new Uint8Array(first.state.buffer))).toBe(0);
    expect([again.stream, again.repairs]).toEqual([first.stream, []]);
  });
  fc.assert(property, { seed: 2, numRuns: 1500, examples: [[new Uint8Array(0), true]] });
});

test('taking an input apart and encoding it keeps its meaning', () => {
  const property = fc.property(anyInput, (input) => {
    const [first, again] = [load(input), load(encodeInput(parseInput(input)))];
    for (const part of ['regs', 'segs', 'mode', 'cpl', 'stream']) expect(again[part]).toEqual(first[part]);
    expect(again.loader.withheld).toBe(first.loader.withheld);
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test('the starting machines need no repair', () => {
  for (let mode = Mode.Long64; mode <= Mode.Compat16; mode++) {
    for (const cpl of [0, 1, 2, 3])
      expect(load(encodeInput(partsOfState(startingMachine(mode, cpl), new Uint8Array(0), true))).repairs).toEqual([]);
  }
});
