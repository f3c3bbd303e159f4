import { expect, test } from 'vitest';
import { describeThrown, missingCallback, parseStack } from './stack.js';

function caught(action: () => unknown): unknown {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

test('parses the shapes of frame that V8 prints', () => {
  const stack = `Error: x
    at Object.step [as run] (file:///my%20emulator/a.js:3:5)
    at async /my emulator (old)/b.js:10:1
    at Array.map (<anonymous>)
    at v86.wasm.iret (wasm://wasm/0072f1a2:wasm-function[12]:0x3f)`;
  expect(parseStack(stack)).toMatchObject([
    { function: 'step', file: '/my emulator/a.js', line: 3, column: 4 },
    { function: '<anonymous>', file: '/my emulator (old)/b.js', line: 10 },
    { function: 'v86.wasm.iret', line: 0 },
  ]);
});

test('describes whatever is thrown, and ignores a stack inside the message', () => {
  class DecodeError extends Error {}
  const thrown = describeThrown(new DecodeError('because\n    at other (/x.js:1:1)'), (site) => site);
  expect(thrown.error).toBe('DecodeError');
  expect(thrown.frames[0].file).toMatch(/stack.test.ts$/);
  expect(describeThrown(null, (site) => site)).toEqual({ error: 'thrown object', message: 'null', frames: [] });
});

test('names a missing callback, and nothing else', () => {
  const ops = {} as Record<string, () => void>;
  expect(missingCallback(caught(() => ops.readMsr()))).toBe('readMsr');
  expect(missingCallback(caught(() => ops.readMsr.length))).toBeUndefined();
  expect(missingCallback(new Error('ops.readMsr is not a function'))).toBeUndefined();
});
