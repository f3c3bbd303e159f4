import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, UsageError } from '../platform/errors.js';
import { isGzip } from './sniff.js';

/** The bytes of a case file, piece by piece, with gzip taken off. */

/** The most that one case may take in a file: characters of JSON, or bytes of MOO. */
export const MAX_CASE_SIZE = 16 << 20;
export const TOO_LARGE = `is larger than the limit of ${MAX_CASE_SIZE >> 20} MiB`;

/** What is wrong with a file, without its name. `place` is a line number, or words such as `test 7`. */
export class FileFault extends UsageError {
  readonly place?: number | string;

  constructor(cause: string, place?: number | string) {
    super(cause);
    this.place = place;
  }
}

export interface Peeked {
  /** At least the first `HEAD_BYTES`, if there are that many. */
  head: Uint8Array;
  /** Everything, the head included. */
  pieces: AsyncIterable<Uint8Array>;
}

const HEAD_BYTES = 4;
const PIECE_BYTES = 64 << 10;

async function* inPieces(source: Uint8Array | AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const bytes of source instanceof Uint8Array ? [source] : source) {
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
  }
}

async function peek(rest: AsyncGenerator<Uint8Array>): Promise<Peeked> {
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* pieces(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return { head, pieces: pieces() };
}

async function* inflated(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const gunzip = createGunzip({ chunkSize: PIECE_BYTES });
  // A failure on either side destroys `gunzip`, and so surfaces in the loop below.
  pipeline(pieces, gunzip, () => {});
  try {
    yield* gunzip;
  } catch (error) {
    if (codeOf(error) === 'Z_BUF_ERROR') throw new FileFault('the gzip data is cut off');
    if (codeOf(error)?.startsWith('Z_')) throw new FileFault(`the gzip data is damaged (${messageOf(error)})`);
    throw error;
  }
}

/** Gzip is recognised by content, since browsers and editors unpack a file and leave its name. */
export async function unpack(source: Uint8Array | AsyncIterable<Uint8Array>): Promise<Peeked> {
  const raw = await peek(inPieces(source));
  return isGzip(raw.head) ? peek(inflated(raw.pieces)) : raw;
}
