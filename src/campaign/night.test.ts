import { expect, test } from 'vitest';
import { shareNight, type TurnEnd } from './night.js';

/** Each turn as `target:time`, in a night of 90 with a made-up clock. */
async function turnsOf(...targets: string[]): Promise<string> {
  let clock = 0;
  const turns: string[] = [];
  const turn = async (target: string, ms: number): Promise<TurnEnd> => {
    turns.push(`${target}:${ms}`);
    if (target === 'bad') return 'failed';
    clock += target === 'slow' ? ms * 2 : ms;
    return target === 'stop' ? 'interrupted' : 'done';
  };
  await shareNight({ targets, ms: 90, now: () => clock, turn });
  return turns.join(' ');
}

test.each([
  ['a b c', 'a:30 b:30 c:30'],
  ['bad b c', 'bad:30 b:45 c:45'],
  ['a b bad', 'a:30 b:30 bad:30 a:15 b:15'],
  ['slow b c', 'slow:30 b:30 c:30'],
  ['a stop c', 'a:30 stop:30'],
  ['bad', 'bad:90'],
])('a night for %s goes %s', async (targets, turns) => {
  expect(await turnsOf(...targets.split(' '))).toBe(turns);
});
