import { UsageError } from '../platform/errors.js';
import { grouped, hex, suggestion } from '../platform/text.js';
import { parseHexBytes, quoted } from '../platform/typed-in.js';

/** Checked values out of parsed JSON. `field` is the path that an error names, such as `initial.regs.rax`. */

export type JsonObject = Record<string, unknown>;

export function fieldError(field: string, cause: string): UsageError {
  return new UsageError(field === '' ? cause : `${field}: ${cause}`);
}

export function isObject(json: unknown): json is JsonObject {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

function describe(json: unknown): string {
  if (typeof json === 'string') return quoted(json);
  if (Array.isArray(json)) return `an array of ${grouped(json.length)}`;
  return isObject(json) ? 'an object' : String(json);
}

export function unexpected(json: unknown, field: string, wanted: string): UsageError {
  return fieldError(
    field,
    json === undefined ? `missing (expected ${wanted})` : `expected ${wanted}, found ${describe(json)}`,
  );
}

export function objectAt(json: unknown, field: string): JsonObject {
  if (!isObject(json)) throw unexpected(json, field, 'an object');
  return json;
}

/** A missing array is empty. */
export function arrayAt(json: unknown, field: string): unknown[] {
  if (json === undefined) return [];
  if (!Array.isArray(json)) throw unexpected(json, field, 'an array');
  return json;
}

export function textAt(json: unknown, field: string): string {
  if (typeof json !== 'string') throw unexpected(json, field, 'a string');
  return json;
}

export function bytesAt(json: unknown, field: string): Uint8Array {
  if (typeof json !== 'string') throw unexpected(json, field, 'a string of hex bytes');
  try {
    return parseHexBytes(json);
  } catch (error) {
    throw error instanceof UsageError ? fieldError(field, error.message) : error;
  }
}

/** A name without regard to case, spaces around it, dashes and underscores. */
export function folded(name: string): string {
  return name.trim().toLowerCase().replace(/[-_]/g, '');
}

/**
 * An object's values by the given keys, however their letters are cased. A null counts as missing.
 * Any other key is an error, unless `other` is there to judge it.
 */
export function fieldsAt<K extends string>(
  json: unknown,
  field: string,
  keys: readonly K[],
  other?: (key: string) => void,
): Partial<Record<K, unknown>> {
  const object = objectAt(json, field);
  const fields: Partial<Record<K, unknown>> = {};
  for (const typed of Object.keys(object)) {
    const key = keys.includes(typed as K) ? (typed as K) : keys.find((known) => folded(known) === folded(typed));
    if (key === undefined) {
      if (!other) {
        const hint = suggestion(typed, keys) || ` (expected ${keys.join(', ')})`;
        throw fieldError(field, `unknown key ${quoted(typed)}${hint}`);
      }
      other(typed);
    } else if (key in fields) throw fieldError(field, `${key} is given twice`);
    else fields[key] = object[typed] ?? undefined;
  }
  return fields;
}

const PLAIN_HEX = /^0x[0-9a-f]{1,32}$/;

function parseUnsigned(json: unknown, field: string): bigint {
  if (typeof json === 'string') {
    if (PLAIN_HEX.test(json)) return BigInt(json);
    // Debuggers and source code group digits with a backtick, an underscore or a space.
    const typed = json.trim().replace(/(?<=[0-9a-f])[_` ](?=[0-9a-f])/gi, '');
    const digits = /^(?:0x([0-9a-f]{1,64})|([0-9a-f]{1,64})h?)$/i.exec(typed);
    if (digits) return BigInt(`0x${digits[1] ?? digits[2]}`);
  } else if (typeof json === 'number') {
    if (json > Number.MAX_SAFE_INTEGER) {
      throw fieldError(field, 'the number is too large to be exact in JSON (write it as a hex string)');
    }
    if (Number.isInteger(json) && json >= 0) return BigInt(json);
  }
  throw unexpected(json, field, 'an unsigned hex number such as "0x1f"');
}

/** A string is hex, with or without `0x`. A JSON number must be exact. */
export function unsignedAt(json: unknown, field: string, bits: number): bigint {
  const value = parseUnsigned(json, field);
  if (BigInt.asUintN(bits, value) !== value) throw fieldError(field, `${hex(value)} does not fit in ${bits} bits`);
  return value;
}

/** A small number that the format writes in decimal, so that a string of bare digits could mean either. */
export function countAt(json: unknown, field: string, min: number, max: number): number {
  if (typeof json === 'string' && /^\s*\d{2,}\s*$/.test(json)) {
    throw fieldError(field, `${quoted(json)} could be decimal or hex (drop the quotes, or add 0x)`);
  }
  const value = typeof json === 'string' && /^\s*(\d|0x[0-9a-f]+)\s*$/i.test(json) ? Number(json) : json;
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    throw unexpected(json, field, `a whole number from ${min} to ${grouped(max)}`);
  }
  return value;
}
