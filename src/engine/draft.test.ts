import { expect, test } from 'vitest';
import { Draft } from './draft.js';

test('inserting and removing move the rest as a splice does, at every distance and length', () => {
  const [draft, whole] = [new Draft(), Array.from({ length: 14 }, (_, at) => at + 1)];
  const extra = Uint8Array.from({ length: 9 }, (_, at) => 100 + at);
  for (let at = 0; at <= whole.length; at++) {
    for (let count = 0; count <= extra.length; count++) {
      draft.set(Uint8Array.from(whole));
      draft.insert(at, extra, 0, count);
      expect([...draft.copy()]).toEqual(whole.toSpliced(at, 0, ...extra.subarray(0, count)));
      draft.remove(at, count);
      expect([...draft.copy()]).toEqual(whole);
    }
  }
});
