import { type FlatCase, RANGE_WORDS } from '../../case/flat.js';
import type { FlatCases } from '../../case/flat-cases.js';
import type { OpName } from '../../x86/ops.js';
import { newState, type State, Word } from '../../x86/state.js';
import { hostWords, putHost } from './host-record.js';
import {
  BATCH_CASES,
  BATCH_HEAD,
  BLOCK_LENGTH_SHIFT,
  copy,
  fitsInBatch,
  MAX_BATCH_WORDS,
  memoryWords,
  Protocol,
  RequestFlag,
  RequestWord,
  WHOLE_STATE,
  WordBuffer,
} from './wire.js';

const ZEROS = newState();

/** Turns cases into batches of requests. */
export class RequestWriter {
  private readonly buffer = new WordBuffer();
  /** The state of the case in hand, and of the one before. */
  private readonly states = [newState(), newState()];

  /** Only a target that has declared `ops` is sent a case's host. */
  constructor(
    public protocol = Protocol.Changes,
    public ops?: readonly OpName[],
  ) {}

  /** The bytes hold until the next call. A case that fits in no batch is left out. */
  encode(cases: FlatCases, first: number, end: number, flags = 0): Uint8Array {
    const { buffer } = this;
    let at = 0;
    let batch = 0;
    let count = 0;
    let previous = ZEROS;
    for (let index = first; index < end; index++) {
      const flat = cases.at(index);
      if (!fitsInBatch(flat)) continue;
      if (count === 0 || count === BATCH_CASES || at - batch >= MAX_BATCH_WORDS) {
        batch = at;
        at += BATCH_HEAD;
        count = 0;
        previous = ZEROS;
      }
      buffer.reserve(
        at + RequestWord.Count + Word.Count * 2 + memoryWords(flat) + (flat.host ? hostWords(flat.host) : 0),
      );
      const state = flat.state(this.states[count & 1]);
      at = this.putCase(at, flat, state, previous, flags);
      previous = state;
      buffer.words[batch] = (at - batch - BATCH_HEAD) * 4;
      buffer.words[batch + 1] = ++count;
    }
    return buffer.bytes.subarray(0, at * 4);
  }

  /** Returns where the request ends. */
  private putCase(start: number, flat: FlatCase, state: State, previous: State, flags: number): number {
    const { words, bytes } = this.buffer;
    const { ram, absent } = flat;
    let at = start + RequestWord.Count;
    if (this.protocol === Protocol.WholeStates) {
      // Whatever lies beyond the protocol's words is overwritten by what follows.
      words.set(state, at);
      words[start + RequestWord.ChangesAndFlags] = 0;
      at += WHOLE_STATE;
    } else {
      const changes = this.buffer.putChanges(at, previous, state);
      words[start + RequestWord.ChangesAndFlags] =
        changes | flags | (flat.traced ? RequestFlag.Traced : 0) | (flat.blockLength << BLOCK_LENGTH_SHIFT);
      at += changes * 2;
    }
    if (flat.host && this.ops) {
      words[start + RequestWord.ChangesAndFlags] |= RequestFlag.Hosted;
      putHost(this.buffer, at, flat.host, this.ops);
      at += hostWords(flat.host);
    }
    const end = at + memoryWords(flat);
    words[start + RequestWord.Bytes] = (end - start) * 4;
    words[start + RequestWord.Mode] = flat.mode;
    words[start + RequestWord.Steps] = flat.steps;
    words[start + RequestWord.RamCount] = ram.count;
    words[start + RequestWord.AbsentCount] = absent.count;
    copy(absent.words, 0, absent.count * RANGE_WORDS, words, at);
    at += absent.count * RANGE_WORDS;
    copy(ram.words, 0, ram.count * RANGE_WORDS, words, at);
    copy(ram.bytes, 0, ram.size, bytes, (at + ram.count * RANGE_WORDS) * 4);
    return end;
  }
}
