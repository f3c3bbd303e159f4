import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MODE_NAMES } from '../x86/architecture.js';
import { newState, Word } from '../x86/state.js';
import { Changes } from './changes.js';
import { FlatCase, FlatFinal } from './flat.js';
import { FlatCases } from './flat-cases.js';
import { packFinal, unpackFinal } from './packed.js';
import { Tape } from './tape.js';

const wide = fc.bigInt(1n, 2n ** 63n);
const ram = fc.array(
  fc.record({ address: wide, bytes: fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }) }),
  { maxLength: 12 },
);
const regs = fc.dictionary(fc.constantFrom('rax', 'r15', 'xmm0', 'xmm9', 'ymm15', 'st7', 'cr2', 'rbx', 'rsi'), wide);
const cases = fc.record({
  name: fc.constant(''),
  mode: fc.constantFrom(...MODE_NAMES),
  cpl: fc.nat(3),
  steps: fc.nat(1 << 20),
  blockLength: fc.nat(200),
  host: fc.option(fc.record({ without: fc.constant([]), values: fc.uint8Array() }), { nil: undefined }),
  initial: fc.record({
    regs,
    segs: fc.constant({}),
    ram,
    absent: fc.array(fc.record({ start: wide, length: wide }), { maxLength: 12 }),
  }),
});

test('packed cases come back whole, in any order and batch after batch', () => {
  const packed = new FlatCases();
  const property = fc.property(fc.array(fc.tuple(cases, fc.boolean())), (batch) => {
    const flats = batch.map(([testCase, traced]) => Object.assign(new FlatCase().set(testCase), { traced }));
    packed.clear();
    for (const flat of flats) packed.add(flat);
    expect(packed.length).toBe(flats.length);
    for (const [at, flat] of [...flats.entries()].reverse())
      expect([packed.at(at).toCase(), packed.at(at).traced]).toEqual([flat.toCase(), flat.traced]);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('any choice of them has the bytes that it would have as a batch of its own', () => {
  const property = fc.property(fc.array(fc.tuple(cases, fc.boolean())), (batch) => {
    const flats = batch.map(([testCase]) => new FlatCase().set(testCase));
    const chosen = [...batch.keys()].filter((at) => batch[at][1]);
    const each = chosen.map((at) => FlatCases.of(flats[at]).bytesOf([0]));
    expect(
      FlatCases.of(...flats)
        .bytesOf(chosen)
        .equals(Buffer.concat(each)),
    ).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('packed results come back whole too', () => {
  const [before, unpacked] = [newState(), new FlatFinal()];
  const finals = fc.record({
    regs,
    segs: fc.constant({}),
    ram,
    exception: fc.option(fc.record({ vector: fc.nat(255), error: fc.nat(0xffff) }), { nil: undefined }),
    ports: fc.array(fc.record({ port: fc.nat(0xffff), size: fc.constantFrom(1, 2, 4), value: fc.nat(255) })),
  });
  const property = fc.property(finals, fc.boolean(), fc.boolean(), (final, metFailure, refused) => {
    const [flat, tape] = [Object.assign(new FlatFinal().set(final, before), { metFailure, refused }), new Tape()];
    const start = packFinal(flat, tape);
    expect(unpackFinal(tape.words, start, unpacked)).toMatchObject({ metFailure, refused });
    expect(unpacked.toFinal(before)).toEqual(flat.toFinal(before));
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('the changes between two states are found in every word', () => {
  const all = Array.from({ length: Word.Count }, (_, word) => word);
  for (const words of [[], all, ...all.map((word) => [word])]) {
    const after = newState();
    for (const word of words) after[word] = 1 << word;
    const { pairs, length } = new Changes().between(newState(), after);
    expect([...pairs.subarray(0, length)]).toEqual(words.flatMap((word) => [word, 1 << word]));
  }
});
