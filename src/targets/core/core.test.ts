import { expect, test } from 'vitest';
import { packageFile } from '../../platform/package.js';
import { manual } from '../../x86/manual.fixture.js';
import { openCore } from './core.js';

test('the footprint of many cases has all that one of them reaches, though a counter has eight bits', async () => {
  const copy = await openCore(`core:${packageFile('src', 'x86')}`, { timeoutMs: 2000 });
  const add = manual('', 'long64/3', '01 d8', {});
  const one = await copy.footprintOf([add]);
  expect(one.size).toBeGreaterThan(0);
  expect(await copy.footprintOf(Array(256).fill(add))).toEqual(one);
});
