import { expect, test } from 'vitest';
import { referee, reference } from '../../harness/reference.fixture.js';
import { ROWS } from '../../x86/tables/index.js';
import { Comparison } from '../comparison.js';
import { Census } from './census.js';

test('a census gives back the very cases that the target answered, and asks it only once', async () => {
  const asked = [];
  // In turn it is right, is wrong, and skips.
  const answer = (testCase) => {
    const turn = (asked.push(testCase) - 1) % 3;
    const { final } = reference(testCase);
    if (turn === 2) return { outcome: { kind: 'skipped', reason: 'not today' } };
    return { outcome: { kind: 'ran', final: turn === 0 ? final : { ...final, regs: { ...final.regs, rip: 1n } } } };
  };
  const capabilities = { modes: ['long64'], cpls: [3], state: [], maxSteps: 1 };
  const target = { capabilities, edges: 0, run: async (cases) => cases.map(answer) };
  const census = new Census(new Comparison(referee, target), 9);
  const [form] = census.sentinelsOf(ROWS.find(({ names }) => names[0] === 'adc'));
  const casesIn = (judged) => judged.map(({ run }) => run.testCase);

  const wrong = await census.mismatches(form);
  expect(casesIn(wrong)).toEqual([1, 4, 7].map((at) => asked[at]));
  const all = await census.cases(form);
  expect(casesIn(all)).toEqual([0, 1, 3, 4, 6, 7].map((at) => asked[at]));
  expect(all.map(({ verdict }) => verdict.kind)).toEqual(Array(3).fill(['agreed', 'mismatch']).flat());
  expect(await census.showing(form, () => true)).toEqual({ example: wrong[0], rate: 'common' });
  expect(asked).toHaveLength(9);
});
