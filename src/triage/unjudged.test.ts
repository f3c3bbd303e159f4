import iced from 'iced-x86';
import { expect, test } from 'vitest';
import { FlatCase } from '../case/flat.js';
import { Draft } from '../engine/draft.js';
import { Random } from '../engine/random.js';
import { Referee } from '../harness/referee.js';
import { Profile } from '../input/profile.js';
import { UnjudgedMaker } from '../input/unjudged.js';
import { ComparedBatch } from '../search/compared-batch.js';
import { limitsOf } from '../targets/limits.js';
import { type Capabilities, type Outcome, STATE_GROUPS, type Target } from '../targets/target.js';
import { NO_ROW } from '../x86/tables/index.js';
import { Comparison } from './comparison.js';
import { UnjudgedTriager } from './unjudged.js';
import { UnjudgedSender } from './unjudged-sender.js';

const { Decoder, DecoderOptions } = iced;
const EVERYTHING: Capabilities = { modes: ['long64'], cpls: [0, 3], state: STATE_GROUPS, maxSteps: 4 };
const CRASH: Outcome = { kind: 'crash', error: 'SIGABRT', message: '', frames: [] };
const RIP = 0x2000n;
/** `vaddps zmm0,zmm1,[rax]` */
const VADDPS = '62f174485800';
const referee = new Referee();

function answering(outcome: Outcome, declared: Partial<Capabilities> = {}, sent: number[] = []): Target {
  return {
    description: 'toy',
    capabilities: { ...EVERYTHING, ...declared },
    edges: 0,
    run: async (cases) => {
      sent.push(...cases.map(({ steps }) => steps));
      return cases.map(() => ({ outcome }));
    },
    restart: async () => {},
    close: async () => {},
  };
}

function triagerOf(target: Target): UnjudgedTriager {
  return new UnjudgedTriager(new UnjudgedSender(new Comparison(referee, target), 4, []), target);
}

function caseOf(code: string, steps = 1) {
  const ram = [{ address: RIP, bytes: new Uint8Array(Buffer.from(code, 'hex')) }];
  return { name: '', mode: 'long64', cpl: 0, steps, initial: { regs: { rip: RIP }, segs: {}, ram, absent: [] } };
}

function ran(regs: object, vector?: number): Outcome {
  return { kind: 'ran', final: { regs, segs: {}, ram: [], exception: vector === undefined ? undefined : { vector } } };
}

test.each([
  ['the right length', VADDPS, ran({ rip: RIP + 6n, rax: 1n }), undefined],
  ['a wrong length', VADDPS, ran({ rip: RIP + 5n }), 'avx512: rip is not past an instruction that does not branch'],
  ['a reserved flag', '0fa2', ran({ rip: RIP + 2n, rflags: 0xan }), 'cpuid: reserved flag bits changed'],
  ['a clean fault', '0f32', ran({}, 13), undefined],
  ['a fault after a write', '0f32', ran({ rdx: 1n }, 13), 'rdmsr: a step that did not retire changed the registers'],
  ['a trap after a write', '0f31', ran({ rip: RIP + 2n, rdx: 1n }, 1), undefined],
  ['a vmcall that goes elsewhere', '0f01c1', ran({ rip: 0n }), undefined],
  ['a refusal', VADDPS, { kind: 'unimplemented-instruction' }, undefined],
  ['an op that refused', VADDPS, { ...ran({}), refused: true }, undefined],
  ['a hang', '0f31', { kind: 'hang' }, 'rdtsc does not end'],
  ['a hlt that waits', 'f4', { kind: 'hang' }, undefined],
  ['an mwait that waits', '0f01c9', { kind: 'hang' }, undefined],
])('%s', async (_, code, outcome, title) => {
  const sent: number[] = [];
  const found = await triagerOf(answering(outcome, {}, sent)).spot(caseOf(code));
  expect(sent).toEqual([1]);
  expect(typeof found === 'object' ? found.cause.title : undefined).toBe(title);
});

test.each([
  ['what can be compared', '90', {}],
  ['AVX-512, with a list of extensions', VADDPS, { extensions: ['avx'] }],
  ['rdtscp, if the list lacks it', '0f01f9', { extensions: ['avx'] }],
  ['a write to CR4, without control state', '0f22e0', { state: [] }],
  ['wrmsr, without control state', '0f30', { state: [] }],
  ['another ring', '0fa2', { cpls: [3] }],
])('a target is not sent %s', (_, code, declared) => {
  expect(triagerOf(answering(CRASH, declared)).sender.caseOf(caseOf(code))).toBeUndefined();
});

test('a case ends with the first instruction that cannot be compared', () => {
  expect(triagerOf(answering(CRASH)).sender.caseOf(caseOf('900f319090', 4))?.steps).toBe(2);
});

test('a target that waits in hlt is not made to wait again', async () => {
  const sent: number[] = [];
  const triager = triagerOf(answering({ kind: 'hang' }, {}, sent));
  for (const code of ['f4', '66f4']) expect(await triager.examine(caseOf(code))).toBeUndefined();
  expect(sent).toEqual([1]);
});

test('an oracle gets only the entries that are compared', async () => {
  const [toTarget, toOracle]: number[][] = [[], []];
  const batch = new ComparedBatch([answering(CRASH, {}, toTarget), answering(CRASH, {}, toOracle)], [[], []]);
  for (const steps of [1, 2, 3]) {
    batch.add(
      Object.assign(new FlatCase(), { steps }),
      steps === 2 ? { row: NO_ROW, mnemonic: '', length: 1 } : undefined,
    );
  }
  batch.send();
  await batch.answered;
  expect([toTarget, toOracle]).toEqual([
    [1, 2, 3],
    [1, 3],
  ]);
  expect(batch.results[1].map(({ outcome }) => outcome)).toEqual([CRASH, undefined, CRASH]);
});

test('new inputs are valid for iced-x86, with memory behind their operands, and survive the way through a case', () => {
  const draft = new Draft();
  const maker = new UnjudgedMaker(draft, new Random(1, 0), new Profile(limitsOf(EVERYTHING)), true);
  const { sender } = triagerOf(answering(CRASH));
  let [wide, enabled, inMemory, fed] = [0, 0, 0, 0];
  for (let made = 0; made < 400; made++) {
    maker.next();
    const sent = sender.caseOf(draft.copy());
    if (!sent) continue;
    const { bytes, row, hasMemory } = sender.trail.instructions[0].describe();
    if (!row.extension.startsWith('avx512')) continue;
    wide++;
    expect(new Decoder(64, bytes, DecoderOptions.None).decode().length).toBe(bytes.length);
    expect(new Decoder(64, bytes, DecoderOptions.None).decode().isInvalid).toBe(false);
    const size = sent.initial.ram.reduce((sum, run) => sum + run.bytes.length, 0);
    if (hasMemory && size === bytes.length + 64) fed++;
    if (hasMemory) inMemory++;
    if (sent.initial.regs.xcr0 === 0xe7n) enabled++;
    expect(sender.caseOf(sender.inputOf(sent))).toEqual(sent);
  }
  expect(wide).toBeGreaterThan(100);
  expect(enabled / wide).toBeGreaterThan(0.9);
  expect(fed / inMemory).toBeGreaterThan(0.8);
});
