import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Candidate, setCover } from './set-cover.js';

function candidate(size: number, ...features: number[]): Candidate {
  return { size, features: new Uint32Array(features) };
}

test('one input that has it all beats several small ones, and of equals the smallest wins', () => {
  const best = candidate(20, 1, 2, 3);
  expect(setCover([candidate(1, 1), candidate(30, 1, 2, 3), best, candidate(1, 2, 3)])).toEqual([best]);
});

test('a greedy choice that later ones make needless is dropped', () => {
  const [left, right] = [candidate(1, 1, 2, 5), candidate(2, 3, 4, 6)];
  expect(setCover([candidate(1, 1, 2, 3, 4), left, right])).toEqual([left, right]);
});

test('a cover loses no feature and has nothing to spare', () => {
  const features = fc.uniqueArray(fc.nat(30), { maxLength: 8 });
  const property = fc.property(fc.array(fc.tuple(fc.nat(9), features), { maxLength: 30 }), features, (specs, given) => {
    const all = specs.map(([size, own]) => candidate(size, ...own));
    const count = (some: Candidate[]): number =>
      new Set([...given, ...some.flatMap((each) => [...each.features])]).size;
    const chosen = setCover(all, new Set(given));
    expect(count(chosen)).toBe(count(all));
    for (const at of chosen.keys()) expect(count(chosen.toSpliced(at, 1))).toBeLessThan(count(all));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
