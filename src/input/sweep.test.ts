import { expect, test } from 'vitest';
import { Draft } from '../engine/draft.js';
import { Random } from '../engine/random.js';
import { Harness } from '../harness/harness.js';
import { hexBytes } from '../platform/text.js';
import * as core from '../x86/index.js';
import { encodeInput, PLAIN_OPTIONS, parseInput, writeOf } from './encode.js';
import { FirstInstruction } from './first-instruction.js';
import { Tag, tagName } from './format.js';
import { LaneValues } from './lane-values.js';
import { Sweep } from './sweep.js';

const [RAX, RCX, RBX, RSI, RDI] = [0, 1, 3, 6, 7].map((register) => Tag.Register + register * 8);

function inputOf(code, writes = {}) {
  return encodeInput({
    options: PLAIN_OPTIONS,
    writes: Object.entries(writes).map(([tag, value]) => writeOf(Number(tag), value)),
    stream: Buffer.from(code.replaceAll(' ', ''), 'hex'),
  });
}

/** What takes more than one value in 200 inputs, with the bytes of the stream by their offset. Nothing if there is no sweep. */
function varying(code, writes) {
  const [draft, random] = [new Draft(), new Random(1)];
  const sweep = new Sweep(draft, random, new FirstInstruction(draft), new LaneValues(random));
  draft.set(inputOf(code, writes));
  if (!sweep.begin()) return undefined;
  const values = new Map();
  for (let made = 0; made < 200; made++) {
    sweep.next();
    const parts = parseInput(draft.copy());
    const fields = [
      ...parts.writes.map(({ tag, payload }) => [tagName(tag), hexBytes(payload)]),
      ...parts.stream.entries(),
    ];
    for (const [name, value] of fields) values.set(name, (values.get(name) ?? new Set()).add(value));
  }
  return [...values].flatMap(([name, seen]) => (seen.size > 1 ? [name] : []));
}

// biome-ignore format: a table
test.each([
  ['both registers of add, though the parent wrote neither', '01 d8', { [RSI]: 1n }, ['rax', 'rbx']],
  ['the flags of adc', '11 d8', { [Tag.Rflags]: 2n }, ['rflags', 'rax', 'rbx']],
  ['no base or index', '03 04 33', { [RBX]: 0x1000n, [RSI]: 8n }, ['rax']],
  ['no pointer or count of a string', 'f3 aa', { [RCX]: 3n, [RDI]: 0x1000n }, ['rax', 'rdx']],
  ['an immediate, and nothing after it', '66 05 34 12 01 d8', {}, ['rax', 2, 3]],
  ['the lanes and the control word of addps', '0f 58 c1', { [Tag.Mxcsr]: 0x1f80n, [RAX]: 1n, [Tag.Vector]: 0n, [Tag.Vector + 1]: 0n },
    ['mxcsr', 'xmm0', 'xmm1']],
  ['the stack of fsqrt', 'd9 fa', { [Tag.Cr]: 0x80000031n, [Tag.Ftw]: 1n, [Tag.St]: 0n }, ['st0']],
  ['nothing of a selector', '8e d8', { [RAX]: 0x10n }, undefined],
  ['nothing of a branch', 'eb 10', {}, undefined],
  ['nothing of an invalid instruction', 'f0 01 d8', {}, undefined],
])('a sweep draws %s', (_, code, writes, expected) => {
  expect(varying(code, writes)).toEqual(expected);
});

test('a sweep goes on past a fault only if the values decide that', () => {
  const harness = new Harness(core);
  const paid = (code, writes) => {
    harness.runInput(inputOf(code, writes));
    return Sweep.paid(harness.cpu);
  };
  expect([paid('01 d8'), paid('f7 f3'), paid('03 03', { [RBX]: 1n << 63n })]).toEqual([true, true, false]);
});
