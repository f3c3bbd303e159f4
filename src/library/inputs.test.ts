import fc from 'fast-check';
import { expect, it } from 'vitest';
import { inputs } from './fast-check/index.js';
import { caseOfInput, encodeInput, inputOfCase, loadInput } from './index.js';

it('loads any bytes, and encodes them to an input that loads alike', () => {
  const property = fc.property(fc.oneof(fc.uint8Array({ maxLength: 80 }), inputs({ maxSteps: 3 })), (bytes) => {
    const loaded = loadInput(bytes);
    expect(loadInput(encodeInput(loaded))).toEqual(loaded);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it('goes from an input to its case and back', () => {
  const input = encodeInput({ regs: { rax: 0x2000n }, stream: Uint8Array.of(0xfe, 0x00, 0x7f) });
  const testCase = caseOfInput(input);
  expect(testCase.final?.ram).toEqual([{ address: 0x2000n, bytes: Uint8Array.of(0x80) }]);
  expect(inputOfCase(testCase)).toEqual(input);
});
