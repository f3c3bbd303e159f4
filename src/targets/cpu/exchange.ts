import type { FlatCases } from '../../case/flat-cases.js';
import { endOfPacked } from '../../case/packed.js';
import type { Child } from '../child.js';
import type { FlatResult } from '../flat.js';
import { type Greeting, hasArrived, MAX_REQUEST_BYTES, readGreeting, readReply, TOO_MUCH_MEMORY } from './wire.js';

/** Talks to the CPU helper, or to the guest of a translator. */

export function skipped(reason: string): { kind: 'skipped'; reason: string } {
  return { kind: 'skipped', reason };
}

export function everyIndex({ length }: FlatCases): number[] {
  const indices: number[] = [];
  for (let index = 0; index < length; index++) indices.push(index);
  return indices;
}

/** With a `reason` the case was skipped. */
function conclude(result: FlatResult, reason: string | undefined): void {
  result.features = result.comparisons = result.packed = undefined;
  result.outcome = reason === undefined ? undefined : skipped(reason);
}

/** Its whole words. They are copied only if they do not start on one, which Node's buffers as a rule do. */
function wordsOf(bytes: Buffer): Int32Array {
  const { buffer, byteOffset } = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  return new Int32Array(buffer, byteOffset, bytes.length >> 2);
}

/** Nothing if the program ends or stays silent first. */
export async function awaitGreeting(child: Child, timeoutMs: number): Promise<Greeting | undefined> {
  let message = Buffer.alloc(0);
  while (!hasArrived(wordsOf(message), 0)) {
    const reply = await child.read(timeoutMs);
    if (typeof reply === 'string') return undefined;
    message = Buffer.concat([message, reply]);
  }
  return readGreeting(message);
}

export class Exchange {
  /** `obstacle` says why a case is not even sent. */
  constructor(
    private readonly child: Child,
    private readonly timeoutMs: number,
    private readonly obstacle: (cases: FlatCases, index: number) => string | undefined,
  ) {}

  /** Fills in the results of the chosen cases, and returns those that were left when the program died or stalled. */
  async run(cases: FlatCases, chosen: readonly number[], results: readonly FlatResult[]): Promise<number[]> {
    const sent: number[] = [];
    for (const index of chosen) {
      const reason =
        this.obstacle(cases, index) ?? (cases.sizeAt(index) > MAX_REQUEST_BYTES ? TOO_MUCH_MEMORY : undefined);
      if (reason === undefined) sent.push(index);
      else conclude(results[index], reason);
    }
    if (sent.length > 0) this.child.write(cases.bytesOf(sent));

    let answered = 0;
    let unread: Buffer = Buffer.alloc(0);
    while (answered < sent.length) {
      const reply = await this.child.read(this.timeoutMs);
      if (typeof reply === 'string') break;
      unread = unread.length === 0 ? reply : Buffer.concat([unread, reply]);
      const words = wordsOf(unread);
      let at = 0;
      for (; hasArrived(words, at); at = endOfPacked(words, at)) {
        const index = sent[answered++];
        const result = results[index];
        conclude(result, readReply(words, at, cases, index));
        if (result.outcome !== undefined) continue;
        result.packed = words;
        result.packedAt = at;
      }
      unread = unread.subarray(at * 4);
    }
    const left = sent.slice(answered);
    for (const index of left) conclude(results[index], undefined);
    return left;
  }
}
