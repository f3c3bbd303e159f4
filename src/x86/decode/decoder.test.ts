import { expect, test } from 'vitest';
import { disagreement, randomCode } from '../../case/iced-agreement.fixture.js';
import { Random } from '../../engine/random.js';
import { hexBytes } from '../../platform/text.js';
import { NO_ROW } from '../tables/index.js';
import { BytesDecoder } from './bytes.js';
import { Decoded } from './decoder.js';

const decoder = new BytesDecoder();

test.each([16, 32, 64])('validity, length and mnemonic agree with iced-x86 in %i-bit code', (bits) => {
  const random = new Random(7, bits);
  const code = new Uint8Array(16);
  const found = [];
  for (let count = 0; count < 40_000; count++) {
    const difference = disagreement(randomCode(random, code), bits);
    if (difference) found.push({ code: hexBytes(code), ...difference });
  }
  expect(found.slice(0, 5)).toEqual([]);
});

test('any shorter start of an instruction is cut off, and never half an instruction', () => {
  const random = new Random(8);
  const code = new Uint8Array(16);
  const wrong = [];
  for (let count = 0; count < 20_000; count++) {
    const bits = random.pick([16, 32, 64]);
    if (decoder.decode(randomCode(random, code), bits) !== Decoded.Whole) continue;
    const cut = random.below(decoder.insn.length);
    if (decoder.decode(code, bits, 0, cut) !== Decoded.CutOff || decoder.insn.row !== NO_ROW)
      wrong.push(hexBytes(code));
  }
  expect(wrong).toEqual([]);
});

test.each([
  [14, '90', Decoded.Whole],
  [15, '90', Decoded.TooLong],
  [10, 'b801020304', Decoded.Whole],
  [11, 'b801020304', Decoded.TooLong],
])('%i prefixes before %s', (count, code, expected) => {
  expect(decoder.decode(Buffer.from('3e'.repeat(count) + code, 'hex'), 32)).toBe(expected);
});

test.each([
  ['f30faee0', Decoded.Whole],
  ['66f30faee0', Decoded.Invalid],
  ['f3660faee0', Decoded.Invalid],
  ['66f30fb8c0', Decoded.Whole],
])('66 beside a mandatory f3 makes ptwrite invalid, and not popcnt: %s', (digits, expected) => {
  expect(decoder.decode(Buffer.from(digits, 'hex'), 64)).toBe(expected);
});
