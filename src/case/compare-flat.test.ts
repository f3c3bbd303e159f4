import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Word } from '../x86/state.js';
import { compare } from './compare.js';
import { agreeAsPacked, plainlyAgree } from './compare-flat.js';
import { agreeWithin } from './compare-masked.js';
import { FlatCase, FlatFinal } from './flat.js';
import { initialState } from './machine.js';
import { packFinal } from './packed.js';
import { Tape } from './tape.js';

const testCase = { name: '', mode: 'long64', cpl: 0, steps: 1, initial: { regs: {}, segs: {}, ram: [], absent: [] } };
const before = initialState(testCase);
const flat = (final) => new FlatFinal().set(final, before);

/** Few values, so that two results are often nearly the same. */
const final = fc.record(
  {
    regs: fc.record(
      Object.fromEntries(
        ['rax', 'rflags', 'cr2', 'xmm3'].map((name) => [name, fc.constantFrom(2n, 3n, 2n ** 32n + 2n)]),
      ),
      { requiredKeys: [] },
    ),
    segs: fc.constant({}),
    ram: fc
      .shuffledSubarray([0xffffffffn, 0x100000000n, 0x100000001n])
      .map((addresses) => addresses.map((address) => ({ address, bytes: Uint8Array.of(Number(address % 7n) + 1) }))),
    exception: fc.record({ vector: fc.constantFrom(13, 14), error: fc.nat(1) }, { requiredKeys: ['vector'] }),
  },
  { requiredKeys: ['regs', 'segs', 'ram'] },
);

test('the comparison of bytes agrees exactly when the comparison of cases finds nothing', () => {
  const verdicts = new Set();
  const parts = fc.subarray(['regs', 'ram', 'exception']);
  const property = fc.property(
    final,
    final,
    parts,
    fc.nat(1),
    fc.boolean(),
    (expected, other, taken, flags, narrow) => {
      const observed = { ...expected, ...Object.fromEntries(taken.map((part) => [part, other[part]])) };
      const same =
        compare(testCase, expected, observed, { regs: { rflags: BigInt(flags) }, ram: [], narrow }).length === 0;
      verdicts.add(same);
      const open = { undefinedFlags: flags, narrow };
      expect(plainlyAgree(flat(expected), flat(observed), open)).toBe(same);
      // What the tape held before must not show in the padding.
      const tape = new Tape();
      for (const at of tape.words.keys()) tape.words[at] = ~at;
      const [want, got] = [expected, observed].map((each) => packFinal(flat(each), tape));
      const sameOrder = expected.ram.every(({ address }, at) => address === observed.ram[at]?.address);
      expect(agreeAsPacked(tape.words, want, tape.words, got, open)).toBe(same && sameOrder);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
  expect(verdicts.size).toBe(2);
});

const masks = fc.record({
  regs: fc.record(
    Object.fromEntries(['rax', 'rflags', 'xmm3'].map((name) => [name, fc.constantFrom(1n, 2n ** 32n + 1n)])),
    { requiredKeys: [] },
  ),
  ram: fc.subarray(
    [
      { start: 0xfffffffen, length: 2n },
      { start: 0xffffffffn, length: 2n },
      { start: 0x100000001n, length: 1n },
      { start: 2n ** 64n - 1n, length: 2n ** 32n + 1n },
      { start: 0n, length: 2n ** 64n },
    ],
    { maxLength: 2 },
  ),
  narrow: fc.boolean(),
  approximations: fc.subarray([{ word: Word.Xmm + 12, words: 1, allows: (bits) => bits === 3n }]),
});

test('so it does where registers or memory are undefined, or a result is only bounded', () => {
  const start = new FlatCase().set(testCase);
  let forgiven = 0;
  const parts = fc.subarray(['regs', 'ram', 'exception']);
  const property = fc.property(final, final, parts, masks, (expected, other, taken, open) => {
    const observed = { ...expected, ...Object.fromEntries(taken.map((part) => [part, other[part]])) };
    const same = compare(testCase, expected, observed, open).length === 0;
    expect(agreeWithin(start, flat(expected), flat(observed), open)).toBe(same);
    if (same && !plainlyAgree(flat(expected), flat(observed), { undefinedFlags: 0, narrow: open.narrow })) forgiven++;
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(forgiven).toBeGreaterThan(100);
});

test('runs may be cut anywhere, but each byte counts', () => {
  const of = (...runs) =>
    flat({ regs: {}, segs: {}, ram: runs.map(([address, ...bytes]) => ({ address, bytes: Uint8Array.from(bytes) })) });
  const whole = of([0x10n, 1, 2, 3]);
  const others = [of([0x12n, 3], [0x10n, 1, 2]), of([0x10n, 1, 2, 4]), of([0x11n, 1, 2, 3]), of([0x10n, 1, 2])];
  expect(others.map((other) => plainlyAgree(whole, other, { undefinedFlags: 0, narrow: false }))).toEqual([
    true,
    false,
    false,
    false,
  ]);
});
