import fc from 'fast-check';
import { expect, test } from 'vitest';
import { U64 } from './u64.js';

const edges = [0n, 1n << 31n, 1n << 32n, 1n << 47n, 1n << 63n, -(1n << 47n)].flatMap((edge) => [
  edge - 1n,
  edge,
  edge + 1n,
]);
const value = fc.oneof(
  fc.bigInt(0n, (1n << 64n) - 1n),
  fc.constantFrom(...edges.map((edge) => BigInt.asUintN(64, edge))),
);

test('pairs of halves compute what bigint does', () => {
  const property = fc.property(value, value, fc.nat(63), fc.constantFrom(1, 2, 4, 8), (a, b, count, size) => {
    const of = (big) => new U64().fromBigInt(big);
    const { lo, hi } = of(b);
    const results = [
      [of(a).add(lo, hi), a + b],
      [of(a).offset(lo), a + BigInt(lo)],
      [of(a).negate(), -a],
      [of(a).shiftLeft(count), a << BigInt(count)],
      [of(a).shiftRight(count), a >> BigInt(count)],
      [of(a).shiftRightSigned(count), BigInt.asIntN(64, a) >> BigInt(count)],
      [of(a).truncate(size), BigInt.asUintN(size * 8, a)],
      [of(a).signExtend(size), BigInt.asIntN(size * 8, a)],
    ];
    for (const [got, want] of results) expect(got.toBigInt()).toBe(BigInt.asUintN(64, want));
    expect(of(a).bit(count)).toBe(Number((a >> BigInt(count)) & 1n));
    expect(of(a).isCanonical()).toBe(BigInt.asIntN(48, a) === BigInt.asIntN(64, a));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
