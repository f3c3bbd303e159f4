import { expect, test } from 'vitest';
import { bytesByAddress } from '../case/ram.js';
import { Random } from '../engine/random.js';
import { Memory } from './memory.js';

test('memory holds what a map does, as it grows and after it is cleared', () => {
  const [memory, random] = [new Memory(), new Random(1)];
  for (const writes of [3, 40, 700, 5, 200, 2000, 1, 60]) {
    const model = new Map();
    memory.clear();
    for (let done = 0; done < writes; done++) {
      const [lo, hi, value] = [random.below(1 << 15), random.below(2), 1 + random.below(255)];
      const [index, address] = [memory.locate(lo, hi), (BigInt(hi) << 32n) | BigInt(lo)];
      expect(memory.isKnown(index) ? memory.bytes[index] : undefined).toBe(model.get(address));
      memory.write(index, 1, Uint8Array.of(value), 0);
      model.set(address, value);
    }
    expect(bytesByAddress(memory.changedRuns())).toEqual(model);
  }
});
