import { expect, test } from 'vitest';
import { Random } from '../engine/random.js';
import { Loader } from '../input/load.js';
import { newState, Word } from '../x86/state.js';
import { readWide } from '../x86/wide.js';
import { Hints } from './hints.js';

const loader = new Loader(newState());
const NO_WRITES = Buffer.from('0000000000000000ffff53', 'hex');

function rbxOf(input: Uint8Array): bigint {
  loader.load(input, input.length);
  return readWide(loader.state, Word.Gpr + 6);
}

/** A search that makes one input over and over, on a target that gives no coverage. Returns `rbx` in each hint. */
function hinted(runs: number, compare: (rbx: bigint) => bigint[]): bigint[] {
  const hints = new Hints(new Random(1));
  const tried: bigint[] = [];
  for (let run = 0; run < runs; run++) {
    if (hints.wantsTrace(run === 0)) hints.learn(NO_WRITES, BigUint64Array.from(compare(0n)));
    const hint = hints.next();
    if (!hint) continue;
    tried.push(rbxOf(hint.input));
    if (hint.traced) hints.learn(hint.input, BigUint64Array.from(compare(rbxOf(hint.input))), hint);
  }
  return tried;
}

test('a register that the input never set gets the value, and its neighbours', () => {
  const tried = hinted(500, (rbx) => [rbx, 0x5ca1ab1e0ddba11n]);
  expect(tried).toEqual(expect.arrayContaining([0x5ca1ab1e0ddba10n, 0x5ca1ab1e0ddba11n, 0x5ca1ab1e0ddba12n]));
});

const low = (rbx: bigint): bigint[] => [rbx & 0xffffffffn, 0x1badd00dn];
const high = (rbx: bigint): bigint[] => [rbx >> 32n, 0x6c8e9cf5n];
const inTurn = (first: bigint[], second: bigint[]): bigint[] => (first[0] === first[1] ? second : first);

test.each<[string, (rbx: bigint) => bigint[]]>([
  ['low first', (rbx) => inTurn(low(rbx), high(rbx))],
  ['high first', (rbx) => inTurn(high(rbx), low(rbx))],
  ['both at once', (rbx) => [...low(rbx), ...high(rbx)]],
])('two halves are put together, %s', (_, compare) => {
  expect(hinted(1000, compare)).toContain(0x6c8e9cf51badd00dn);
});

test('thousands of comparisons get a quarter of the runs at most, and a constant is left alone in the end', () => {
  const many = (rbx: bigint): bigint[] => Array.from({ length: 4000 }, (_, at) => (at & 1 ? BigInt(at * 977) : rbx));
  expect(hinted(3000, many).length).toBeLessThanOrEqual(1000);
  const one = (rbx: bigint): bigint[] => [rbx, 0x5ca1ab1en, 0x5ca1ab1en, 0x5ca1ab1en];
  expect(hinted(100_000, one).length).toBe(hinted(10_000, one).length);
});
