import { UsageError } from './errors.js';
import { printable } from './text.js';

/** Bytes and durations, as people type them. */

const SHOWN_CHARACTERS = 40;

/** Somebody's text for a message: in quotes, cut short and safe to print. */
export function quoted(text: string): string {
  return `"${printable(text.slice(0, SHOWN_CHARACTERS))}${text.length > SHOWN_CHARACTERS ? '…' : ''}"`;
}

const HEX_DIGITS = /^[0-9a-f]*$/i;

/** A shell turns an unquoted `\x48` into `x48`, so that is a prefix too. */
const BYTE_PREFIX = /(?:^0x|\\x|^x|(?<=x[0-9a-f]{2})0?x)/i;

function digitsOfWord(word: string): string {
  const [bare, ...prefixed] = word.split(BYTE_PREFIX);
  // With a prefix, as in `0x1`, one digit is plainly one byte.
  const groups = [bare, ...prefixed.map((group) => (group.length === 1 ? `0${group}` : group))];
  if (prefixed.includes('') || !groups.every((group) => HEX_DIGITS.test(group))) {
    throw new UsageError(`${quoted(word)} is not hex bytes (write them as in 48 01 d8)`);
  }
  if (groups.some((group) => group.length % 2 !== 0)) {
    throw new UsageError(`${quoted(word)} has an odd number of hex digits (a byte has two)`);
  }
  return groups.join('');
}

/** Reads `48 01 d8`, `4801D8`, `0x48,0x01,0xd8`, `\x48\x01\xd8` or `48:01:d8`. Empty text is no bytes. */
export function parseHexBytes(text: string): Uint8Array {
  let digits = text;
  if (text.length % 2 !== 0 || !HEX_DIGITS.test(text)) {
    // Brackets count only around `0x` bytes: `[72, 16]` is more likely decimal.
    const list = text.trim().replace(/^[[{]\s*(0x[^\]}]*)[\]}]$/i, '$1');
    digits = list
      .split(/[\s,:]+|(?<=[0-9a-f])-(?=[0-9a-f])/i)
      .map(digitsOfWord)
      .join('');
  }
  return new Uint8Array(Buffer.from(digits, 'hex'));
}

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];
const AMOUNT = String.raw`\d+(?:\.\d+)?|\.\d+`;

/** Milliseconds from `90s`, `1.5m`, `1m30s`, `500ms`, `8 hours` or `2d`. A bare number is seconds. */
export function parseDuration(text: string): number {
  const refuse = (cause: string): UsageError => new UsageError(`${quoted(text)} is not a duration: ${cause}`);
  const typed = text.trim().toLowerCase();
  const spelt = new RegExp(`^(?:${AMOUNT})$`).test(typed) ? `${typed}s` : typed;
  const part = new RegExp(String.raw`(${AMOUNT})\s*([a-z]*)\s*`, 'y');
  let total = 0;
  let previous = Number.POSITIVE_INFINITY;
  do {
    const match = part.exec(spelt);
    if (!match) throw refuse('write it as in 90s, 1.5m, 1m30s or 8h');
    const unit = UNITS.find(([names]) => names.test(match[2]))?.[1];
    if (unit === undefined) throw refuse('each number needs one of the units ms, s, m, h and d, as in 1m30s or 1.5h');
    if (unit >= previous) throw refuse('give each unit once, the largest first');
    previous = unit;
    total += Number(match[1]) * unit;
  } while (part.lastIndex < spelt.length);
  if (total > Number.MAX_SAFE_INTEGER) throw refuse('it is too long');
  return total > 0 ? Math.max(1, Math.round(total)) : 0;
}
