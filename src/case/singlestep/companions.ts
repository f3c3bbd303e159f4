import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileError, messageOf, UsageError } from '../../platform/errors.js';
import { printable } from '../../platform/text.js';
import { quoted } from '../../platform/typed-in.js';
import { countAt, isObject } from '../json-values.js';
import { encodingOf } from '../sniff.js';
import type { Instruction } from './instruction.js';

/** What a suite says about its tests in files beside them, or one folder up. */
export interface Companions {
  /** The hashes of tests that the suite has withdrawn. */
  revoked: ReadonlySet<string>;
  /** The defined bits of `flags`, by opcode as the suite names its files: `0F02`, or `80.4` within a group. */
  flagMasks: ReadonlyMap<string, number>;
}

export const NO_COMPANIONS: Companions = { revoked: new Set(), flagMasks: new Map() };

const REVOCATIONS = 'revocation_list.txt';
const METADATA = 'metadata.json';
const OPCODE_TABLE = '80386.csv';
export const COMPANION_NAMES: readonly string[] = [REVOCATIONS, METADATA, OPCODE_TABLE];

function readCompanion<T>(folder: string, name: string, parse: (text: string) => T[]): T[] {
  const path = [join(folder, name), join(dirname(folder), name)].find(existsSync);
  if (path === undefined) return [];
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
  try {
    return parse(new TextDecoder(encodingOf(bytes)).decode(bytes));
  } catch (error) {
    throw new UsageError(printable(`${path}: ${messageOf(error)}`));
  }
}

function parseRevocations(text: string): string[] {
  return text.split(/\r\n?|\n/).flatMap((line, index) => {
    const hash = line.replace(/#.*/, '').trim().toLowerCase();
    if (!/^([0-9a-f]{40})?$/.test(hash))
      throw new UsageError(`line ${index + 1}: ${quoted(hash)} is not a test's hash`);
    return hash === '' ? [] : [hash];
  });
}

type FlagMask = [opcode: string, mask: number];

function masksUnder(opcodes: unknown, prefix: string): FlagMask[] {
  return Object.entries(isObject(opcodes) ? opcodes : {}).flatMap(([key, entry]): FlagMask[] => {
    if (!isObject(entry)) return [];
    const opcode = prefix + key.toUpperCase();
    const mask = entry['flags-mask'];
    if (mask === undefined) return masksUnder(entry.reg, `${opcode}.`);
    return [[opcode, countAt(mask, `flags-mask of ${opcode}`, 0, 0xffff)]];
  });
}

function parseMetadata(text: string): FlagMask[] {
  const json: unknown = JSON.parse(text);
  return isObject(json) ? masksUnder(json.opcodes, '') : [];
}

function parseOpcodeTable(text: string): FlagMask[] {
  // Only free-text cells are quoted, and none of those is needed.
  const [header, ...rows] = text
    .replace(/"[^"]*"/g, '')
    .split(/\r\n?|\n/)
    .map((line) => line.split(','));
  const [opcode, group, mask] = ['op', 'ex', 'f_umask'].map((column) => {
    if (!header.includes(column)) throw new UsageError(`the column ${column} is missing`);
    return header.indexOf(column);
  });
  return rows
    .filter((row) => row[mask])
    .map((row) => {
      const name = row[opcode].toUpperCase().padStart(2, '0') + (row[group] ? `.${row[group]}` : '');
      return [name, countAt(row[mask], `f_umask of ${name}`, 0, 0xffff)];
    });
}

export function readCompanions(testFile: string): Companions {
  const folder = dirname(resolve(testFile));
  return {
    revoked: new Set(readCompanion(folder, REVOCATIONS, parseRevocations)),
    flagMasks: new Map([
      ...readCompanion(folder, OPCODE_TABLE, parseOpcodeTable),
      ...readCompanion(folder, METADATA, parseMetadata),
    ]),
  };
}

/** The bits of `flags` that the suite calls undefined after this instruction. */
export function undefinedFlags({ flagMasks }: Companions, { opcode, reg }: Instruction): number {
  const name = opcode
    .toString(16)
    .toUpperCase()
    .padStart(opcode > 0xff ? 4 : 2, '0');
  return ~(flagMasks.get(`${name}.${reg}`) ?? flagMasks.get(name) ?? 0xffff) & 0xffff;
}
