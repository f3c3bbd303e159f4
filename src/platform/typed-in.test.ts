import { describe, expect, test } from 'vitest';
import { parseDuration, parseHexBytes } from './typed-in.js';

describe('parseHexBytes', () => {
  test.each([
    '48 01 d8',
    '4801D8',
    '0x48,0x01,0xd8',
    '0X48, 0x1, 0xD8,',
    '\\x48\\x01\\xd8',
    'x48x01xd8',
    '{ 0x48, 0x01, 0xd8 }',
    '48:01:d8',
    '48-01-D8',
    ' 4801\td8\r\n',
    '0x4801d8',
  ])('reads %j', (text) => {
    expect([...parseHexBytes(text)]).toEqual([0x48, 0x01, 0xd8]);
  });

  test('a byte that ends in zero does not lend it to the next prefix', () => {
    expect([...parseHexBytes('x40x10')]).toEqual([0x40, 0x10]);
    expect([...parseHexBytes('0x400x10')]).toEqual([0x40, 0x10]);
  });

  test.each([
    ['4801d', 'odd number'],
    ['4 8', 'odd number'],
    ['0x480', 'odd number'],
    ['48 zz', '"zz" is not hex'],
    ['0x', 'not hex'],
    ['-48', 'not hex'],
    ['[72, 16]', 'not hex'],
  ])('refuses %j', (text, cause) => {
    expect(() => parseHexBytes(text)).toThrow(cause);
  });
});

describe('parseDuration', () => {
  test.each(['90', '90s', '1.5m', '1m30s', '1m 30s', ' 90 Seconds ', '0.025h', '90000ms'])('reads %j', (text) => {
    expect(parseDuration(text)).toBe(90_000);
  });

  test('knows days, and never rounds a duration to none', () => {
    expect(parseDuration('2d8h')).toBe(56 * 3600 * 1000);
    expect(parseDuration('0.1ms')).toBe(1);
  });

  test.each(['', '-5s', '1m30', '1:30', '1,5m', '30s1m', '1m1m', '5 weeks', '1e3', `${'9'.repeat(30)}d`])(
    'refuses %j',
    (text) => {
      expect(() => parseDuration(text)).toThrow('is not a duration');
    },
  );
});
