import { type FlatCase, type FlatFinal, NONE, RANGE_WORDS } from '../../case/flat.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { bitsOf, Cr4, Efer, hasErrorCode, MODE_NAMES, Vector } from '../../x86/architecture.js';
import { newState, Word } from '../../x86/state.js';
import { U64 } from '../../x86/u64.js';
import { CONTROL_STATE } from './eligible.js';

/** The messages of `helper/protocol.c`, whose structures say what each field is. */

export const MISSING_EXTENSION = 'extension that the host lacks';
export const UNFIT_BLOCK = 'block that cannot be checked before it runs';
export const STALE_CODE = 'stale code';
export const NEEDS_RESTART = 'the guest needs a fresh process';
const TOO_MUCH_MEMORY = 'too much memory';

/** By the helper's `Status`, from 1. */
const SKIP_REASONS = [
  'instruction outside the allow-list',
  MISSING_EXTENSION,
  'address that the host cannot map',
  'absent range that is not page-aligned',
  TOO_MUCH_MEMORY,
  'flags that ring 3 cannot set',
  'string instruction that overwrites itself',
  'rip that the host cannot reach',
  'fs or gs base that the host cannot set',
  'alignment check that Linux forces',
  CONTROL_STATE,
  'fcw or fsw that no x87 can hold',
  'xsave components that the case lacks',
  'instruction that is cut off or too long',
  'bytes that could be read as a system call',
  'flags or floating-point state that the translator cannot hold',
  'MMX registers that the translator keeps apart from the x87',
  'state that the translator loses at a fault',
  UNFIT_BLOCK,
  STALE_CODE,
  NEEDS_RESTART,
];

const MAX_REQUEST_BYTES = 0x80000;
const HEADER_WORDS = 4;
const BITS = MODE_NAMES.map(bitsOf);

function padded(bytes: number): number {
  return (bytes + 7) & ~7;
}

/** Collects requests in one buffer. */
export class Requests {
  private words = new Int32Array(0x4000);
  private bytes = new Uint8Array(this.words.buffer);
  private at = 0;
  private readonly last = new U64();

  /** Returns the reason if the case does not fit in a request. */
  add(flat: FlatCase): string | undefined {
    const { changes, ram, absent } = flat;
    const most = (HEADER_WORDS + changes.length) * 4 + absent.count * 16 + ram.count * 24 + padded(ram.size);
    if (most > MAX_REQUEST_BYTES) return TOO_MUCH_MEMORY;
    this.makeRoom(most / 4);

    const { words, at: start } = this;
    words[start + 1] = BITS[flat.mode] | (flat.blockLength << 8) | ((changes.length / 2) << 16);
    words[start + 2] = absent.count | (flat.steps << 16);
    words[start + 3] = ram.count;
    this.at += HEADER_WORDS;
    this.copy(changes.pairs, 0, changes.length);
    this.addAbsent(flat);
    this.addRuns(flat);
    words[start] = (this.at - start) * 4;
    return undefined;
  }

  /** The requests added since the last call. */
  take(): Uint8Array {
    const taken = this.bytes.slice(0, this.at * 4);
    this.at = 0;
    return taken;
  }

  private makeRoom(count: number): void {
    if (this.at + count <= this.words.length) return;
    const larger = new Int32Array((this.at + count) * 2);
    larger.set(this.words);
    this.words = larger;
    this.bytes = new Uint8Array(larger.buffer);
  }

  private copy(from: Int32Array, word: number, count: number): void {
    const { words, at } = this;
    for (let index = 0; index < count; index++) words[at + index] = from[word + index];
    this.at += count;
  }

  private addAbsent({ absent }: FlatCase): void {
    const { words, last } = this;
    for (let from = 0; from < absent.count * RANGE_WORDS; from += RANGE_WORDS, this.at += 4) {
      const [lo, hi] = [absent.words[from], absent.words[from + 1]];
      last
        .set(absent.words[from + 2], absent.words[from + 3])
        .offset(-1)
        .add(lo, hi);
      const wraps = last.hi === hi ? last.lo >>> 0 < lo >>> 0 : last.hi >>> 0 < hi >>> 0;
      words[this.at] = lo;
      words[this.at + 1] = hi;
      words[this.at + 2] = wraps ? -1 : last.lo;
      words[this.at + 3] = wraps ? -1 : last.hi;
    }
  }

  private addRuns({ ram }: FlatCase): void {
    const { bytes } = this;
    for (let range = 0, from = 0; range < ram.count * RANGE_WORDS; range += RANGE_WORDS) {
      const length = ram.words[range + 2];
      this.copy(ram.words, range, RANGE_WORDS);
      for (let byte = 0, to = this.at * 4; byte < length; byte++) bytes[to + byte] = ram.bytes[from++];
      this.at += padded(length) / 4;
    }
  }
}

enum PageFault {
  Write = 1 << 1,
  User = 1 << 2,
  Fetch = 1 << 4,
}

const scratch = newState();

function pageFaultError(flat: FlatCase, error: number): number {
  const state = flat.state(scratch);
  // Linux claims that kernel addresses are present, and always has the no-execute bit that makes fetches show.
  const noExecute = state[Word.Efer] & Efer.NoExecute && state[Word.Cr4] & Cr4.Pae;
  const fetch = noExecute || state[Word.Cr4] & Cr4.Smep ? PageFault.Fetch : 0;
  return error & (PageFault.Write | PageFault.User | fetch);
}

/** The size of the message at `start`, or 0 if it has not all arrived. */
export function messageSize(view: DataView, start: number): number {
  if (view.byteLength - start < 4) return 0;
  const size = view.getUint32(start, true);
  return size <= view.byteLength - start ? size : 0;
}

/** Fills in how the case at `index` ended, or returns why it was skipped. */
export function readReply(
  view: DataView,
  start: number,
  cases: FlatCases,
  index: number,
  final: FlatFinal,
): string | undefined {
  const status = view.getUint8(start + 4);
  if (status !== 0) return SKIP_REASONS[status - 1];
  const { changes, ram } = final;
  changes.length = 0;
  let at = start + 16;
  for (let left = view.getUint32(start + 8, true); left > 0; left--, at += 8)
    changes.add(view.getInt32(at, true), view.getInt32(at + 4, true));
  const vector = view.getInt8(start + 5);
  const error = vector !== NONE && hasErrorCode(vector) ? view.getUint16(start + 6, true) : NONE;
  final.vector = vector;
  final.error = vector === Vector.PageFault ? pageFaultError(cases.at(index), error) : error;
  ram.clear();
  for (const end = start + view.getUint32(start, true); at < end; ) {
    const length = view.getInt32(at + 8, true);
    const to = ram.add(view.getInt32(at, true), view.getInt32(at + 4, true), length);
    for (let byte = 0; byte < length; byte++) ram.bytes[to + byte] = view.getUint8(at + 16 + byte);
    at += 16 + padded(length);
  }
  return undefined;
}

export interface Greeting {
  /** The narrowest code that it runs. */
  bits: number;
  /** What a guest has found its translator to support. */
  abilities: string[];
  vendorId: string;
  name: string;
  extensions: string[];
}

export function readGreeting(message: Buffer): Greeting {
  const [first, vendorId, name, extensions] = message.toString('latin1', 8).replaceAll('\0', '').split('\n');
  const [bits, ...abilities] = first.split(' ');
  return {
    bits: Number(bits),
    abilities,
    vendorId,
    name: name.trim().replace(/ +/g, ' '),
    extensions: extensions.trim().split(' '),
  };
}
