import { expect, test } from 'vitest';
import { withClosures } from './closures.js';

const BUNDLE = `
var Counter = class {
  count = 0;
  static of(count) { return new Counter().add(count); }
  get double() { return this.count * 2; }
  add(step = 1, ...more) {
    this.count += step + more.length;
    return this;
  }
  name() { return 'counter'; }
  total() { return this.count; }
  *all() { yield this.count; }
};
var Named = class extends Counter {
  name() { return 'named ' + super.total(); }
};`;
const load = (code) => new Function(`${code};return { Counter, Named };`)();

test('methods become closures that do the same, on the lines where they stood', () => {
  const code = withClosures(BUNDLE, ['Counter']);
  const { Counter } = load(code);
  const counter = Counter.of(3).add().add(2, 'a', 'b');
  expect([counter.double, ...counter.all()]).toEqual([16, 8]);
  expect(Object.keys(counter)).toEqual(['count', 'add']);
  expect(code.split('\n').length).toBe(BUNDLE.split('\n').length);
});

test('what a subclass overrides, or reaches through super, stays a method', () => {
  const { Named } = load(withClosures(BUNDLE, ['Counter']));
  expect(new Named().add(5).name()).toBe('named 5');
});

test('a class that has been renamed stops the build', () => {
  expect(() => withClosures(BUNDLE, ['Tally'])).toThrow('the bundle has no class Tally');
});
