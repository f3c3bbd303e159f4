import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { fileError } from '../platform/errors.js';
import { printable } from '../platform/text.js';
import { listFiles } from '../platform/walk.js';
import { isObject } from './json-values.js';
import { COMPANION_NAMES } from './singlestep/companions.js';
import { looksLikeCases, SNIFF_BYTES } from './sniff.js';

const SETTINGS_BYTES = 1 << 20;

function readStart(path: string, size: number): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const bytes = Buffer.allocUnsafe(Math.min(size, statSync(path).size));
    return bytes.subarray(0, readSync(descriptor, bytes));
  } catch (error) {
    throw fileError('read', printable(path), error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A sound JSON object that is plainly no case, such as a campaign's manifest. Broken JSON might be a case. */
function isOtherJson(path: string): boolean {
  const text = readStart(path, SETTINGS_BYTES).toString();
  try {
    return !/"(initial|final|regs)"\s*:/i.test(text) && isObject(JSON.parse(text));
  } catch {
    return false;
  }
}

function holdsCases(path: string): boolean {
  if (/\.(md|html)$/i.test(path) || (/\.json$/i.test(path) && isOtherJson(path))) return false;
  return looksLikeCases(readStart(path, SNIFF_BYTES), path);
}

/** The named files, and those under the named folders that hold cases. A suite's own papers are never cases. */
export function findCaseFiles(paths: readonly string[]): string[] {
  const named = new Set(paths);
  const papers = [...COMPANION_NAMES, 'LICENSE', 'README.md'];
  return listFiles(paths).filter((path) => !papers.includes(basename(path)) && (named.has(path) || holdsCases(path)));
}
