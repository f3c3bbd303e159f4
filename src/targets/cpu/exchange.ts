import type { FlatCase } from '../../case/flat.js';
import type { FlatCases } from '../../case/flat-cases.js';
import type { Child } from '../child.js';
import type { FlatResult } from '../flat.js';
import { type Greeting, messageSize, Requests, readGreeting, readReply } from './wire.js';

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
  result.features = result.comparisons = undefined;
  result.outcome = reason === undefined ? undefined : skipped(reason);
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Nothing if the program ends or stays silent first. */
export async function awaitGreeting(child: Child, timeoutMs: number): Promise<Greeting | undefined> {
  let message = Buffer.alloc(0);
  while (messageSize(viewOf(message), 0) === 0) {
    const reply = await child.read(timeoutMs);
    if (typeof reply === 'string') return undefined;
    message = Buffer.concat([message, reply]);
  }
  return readGreeting(message);
}

export class Exchange {
  private readonly requests = new Requests();

  /** `obstacle` says why a case is not even sent. */
  constructor(
    private readonly child: Child,
    private readonly timeoutMs: number,
    private readonly obstacle: (flat: FlatCase) => string | undefined,
  ) {}

  /** Fills in the results of the chosen cases, and returns those that were left when the program died or stalled. */
  async run(cases: FlatCases, chosen: readonly number[], results: readonly FlatResult[]): Promise<number[]> {
    const sent: number[] = [];
    for (const index of chosen) {
      const flat = cases.at(index);
      const reason = this.obstacle(flat) ?? this.requests.add(flat);
      if (reason === undefined) sent.push(index);
      else conclude(results[index], reason);
    }
    if (sent.length > 0) this.child.write(this.requests.take());

    let answered = 0;
    let unread: Buffer = Buffer.alloc(0);
    while (answered < sent.length) {
      const reply = await this.child.read(this.timeoutMs);
      if (typeof reply === 'string') break;
      unread = unread.length === 0 ? reply : Buffer.concat([unread, reply]);
      const view = viewOf(unread);
      let at = 0;
      for (let size = messageSize(view, at); size > 0; at += size, size = messageSize(view, at)) {
        const index = sent[answered++];
        conclude(results[index], readReply(view, at, cases, index, results[index].final));
      }
      unread = unread.subarray(at);
    }
    const left = sent.slice(answered);
    for (const index of left) conclude(results[index], undefined);
    return left;
  }
}
