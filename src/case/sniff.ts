import { createRequire } from 'node:module';

/** Tells kinds of file apart by their first bytes. `run` loads this for every input, so it stays light. */

/** How much of a file's start the tests here look at. */
export const SNIFF_BYTES = 4096;

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32';

function startsWith(bytes: Uint8Array, ...magic: number[]): boolean {
  return magic.every((byte, index) => bytes[index] === byte);
}

export function isGzip(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x1f, 0x8b, 0x08);
}

export function isMoo(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x4d, 0x4f, 0x4f, 0x20);
}

/** JSON starts with an ASCII character, so without a byte-order mark the zero bytes give the encoding away. */
export function encodingOf(bytes: Uint8Array): Encoding {
  if (startsWith(bytes, 0xff, 0xfe, 0, 0) || startsWith(bytes, 0, 0, 0xfe, 0xff)) return 'utf-32';
  if (startsWith(bytes, 0xff, 0xfe)) return 'utf-16le';
  if (startsWith(bytes, 0xfe, 0xff)) return 'utf-16be';
  if (bytes[0] === 0) return bytes[1] > 0 ? 'utf-16be' : 'utf-8';
  return bytes[1] === 0 ? 'utf-16le' : 'utf-8';
}

/** Whether the name ends in `.json`, `.jsonl`, `.ndjson` or `.moo`, with or without `.gz`. */
export function hasCaseExtension(name: string): boolean {
  return /\.(jsonl?|ndjson|moo)(\.gz)?$/i.test(name);
}

function inflatedStart(bytes: Uint8Array): Uint8Array | undefined {
  const zlib: typeof import('node:zlib') = createRequire(import.meta.url)('node:zlib');
  try {
    return zlib.gunzipSync(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  } catch {
    return undefined;
  }
}

function hasMooHeader(bytes: Uint8Array): boolean {
  return isMoo(bytes) && bytes[4] >= 12 && startsWith(bytes.subarray(5), 0, 0, 0);
}

const JSON_OPENING = /^\s*(\[\s*)?\{\s*["'“]\w/;
const CASE_KEY = /\b(initial|final|regs|mode)\\?["'”]?\s*:/i;
const BINARY = /[^\P{Cc}\t\r\n]/u;
const TEXT_START = 32;

function isCaseText(bytes: Uint8Array): boolean {
  const encoding = encodingOf(bytes);
  const even = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  let text: string;
  if (encoding === 'utf-8') text = Buffer.from(bytes).toString();
  else if (encoding === 'utf-32') text = Buffer.from(bytes.filter((byte) => byte > 0 && byte < 0x80)).toString();
  else text = (encoding === 'utf-16le' ? even() : even().swap16()).toString('utf16le');
  if (CASE_KEY.test(text)) return JSON_OPENING.test(text) || !BINARY.test(text.slice(0, TEXT_START));
  return (JSON_OPENING.test(text) || /^\s*(\[\s*\]|\{\s*\})\s*$/.test(text)) && !BINARY.test(text) && text.length > 2;
}

/**
 * Whether a file is meant as cases, sound or broken, and not as a compact input. Any bytes are an input, so a
 * leading `{` or the gzip magic is not enough: it takes the extension, a MOO header, or text that reads as a case.
 */
export function looksLikeCases(bytes: Uint8Array, name: string): boolean {
  if (hasCaseExtension(name)) return true;
  const start = bytes.subarray(0, SNIFF_BYTES);
  if (!isGzip(start)) return hasMooHeader(start) || isCaseText(start);
  if (/\.gz$/i.test(name)) return true;
  const inner = inflatedStart(start)?.subarray(0, SNIFF_BYTES);
  return inner !== undefined && (hasMooHeader(inner) || isCaseText(inner));
}
