import { expect, test } from 'vitest';
import { Random } from '../engine/random.js';
import { Bursts } from './bursts.js';
import { ALL_BURSTS, CORE_SHARES, FRESH, GROWN_CORE_SHARES } from './preferences.js';
import { NO_LIMITS, Profile } from './profile.js';

const ON_CORE = new Profile(NO_LIMITS);

/** The inputs of each origin among the next `count`, as shares, and the longest burst. */
function run(bursts, count, cuts = () => false) {
  const made = [0, 0, 0];
  let longest = 0;
  for (let done = 0; done < count; done++) {
    if (bursts.left === 0) {
      bursts.start(undefined);
      if (cuts()) bursts.cut();
    }
    longest = Math.max(longest, bursts.left);
    made[bursts.origin]++;
    bursts.take();
  }
  return { shares: made.map((each) => each / count), longest };
}

test('a search of a thousand inputs has its shares already, one input at a time', () => {
  const { shares, longest } = run(new Bursts(new Random(1), ON_CORE), 1000);
  expect(longest).toBe(1);
  expect(shares[FRESH]).toBeCloseTo(CORE_SHARES[0] / (CORE_SHARES[0] + CORE_SHARES[2]), 1);
});

test('where a target is compared, bursts stop growing at 64', () => {
  const profile = new Profile({ ...NO_LIMITS, coreOnly: false });
  expect(run(new Bursts(new Random(1), profile), 5e6).longest).toBe(64);
});

test('a grown search of the core keeps its shares, even if half its fresh bursts are cut', () => {
  const random = new Random(1);
  const bursts = new Bursts(random, ON_CORE);
  run(bursts, 3e6);
  const { shares, longest } = run(bursts, 5e6, () => bursts.origin === FRESH && random.oneIn(2));
  expect(longest).toBeGreaterThan(200);
  for (const [origin, share] of shares.entries())
    expect(Math.abs(share - GROWN_CORE_SHARES[origin] / ALL_BURSTS)).toBeLessThan(0.02);
});
