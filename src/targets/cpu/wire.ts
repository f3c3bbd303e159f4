import type { Case, Exception, Final, RamRun, Registers } from '../../case/case.js';
import { initialState } from '../../case/machine.js';
import { bitsOf, Cr0, Cr4, Efer, hasErrorCode, Seg, Vector } from '../../x86/architecture.js';
import { GENERAL_REGISTERS, writeWide, XMM_REGISTERS } from '../../x86/registers.js';
import { SegmentWord, type State, segmentWord, Word } from '../../x86/state.js';
import type { Outcome } from '../target.js';

/** The messages of `helper/main.c`, whose structures say what each field is. */

const TOO_MUCH_MEMORY = 'too much memory';

/** By the helper's `Status`, from 1. */
const SKIP_REASONS = [
  'instruction outside the allow-list',
  'extension that the host lacks',
  'address that the host cannot map',
  'absent range that is not page-aligned',
  TOO_MUCH_MEMORY,
  'flags that ring 3 cannot set',
  'string instruction that overwrites itself',
  'rip that the host cannot reach',
  'fs or gs base that the host cannot set',
  'alignment check that Linux forces',
];

const MAX_REQUEST_BYTES = 0x80000;
const HEADER_WORDS = 8;
const GENERAL_WORDS = Word.Rflags + 2;
const GENERAL_NAMES = [...GENERAL_REGISTERS, 'rip', 'rflags'] as const;
const FS_BASE = segmentWord(Seg.Fs) + SegmentWord.Base;
const GS_BASE = segmentWord(Seg.Gs) + SegmentWord.Base;
const LAST_ADDRESS = 0xffff_ffff_ffff_ffffn;
const DEFAULT_MXCSR = 0x1f80;

function padded(bytes: number): number {
  return (bytes + 7) & ~7;
}

/** Collects requests in one buffer. */
export class Requests {
  private words = new Int32Array(0x4000);
  private bytes = new Uint8Array(this.words.buffer);
  private at = 0;

  /** Returns the reason if the case does not fit in a request. */
  add(testCase: Case, state: State): string | undefined {
    const { ram, absent } = testCase.initial;
    let most = (HEADER_WORDS + GENERAL_WORDS) * 4 + (XMM_REGISTERS.length + absent.length + ram.length) * 16;
    for (const run of ram) most += padded(run.bytes.length);
    if (most > MAX_REQUEST_BYTES) return TOO_MUCH_MEMORY;
    this.makeRoom(most / 4);

    const { words, at: start } = this;
    this.at += 4;
    this.copy(state, FS_BASE, 2);
    this.copy(state, GS_BASE, 2);
    this.copy(state, Word.Gpr, GENERAL_WORDS);
    const alignmentMask = state[Word.Cr0] & Cr0.AlignmentMask ? 1 : 0;
    words[start + 1] = bitsOf(testCase.mode) | (testCase.steps << 8) | (alignmentMask << 16);
    words[start + 2] = this.addXmm(state) | (state[Word.Mxcsr] << 16);
    words[start + 3] = this.addAbsent(testCase) | (ram.length << 16);
    for (const run of ram) this.addRun(run);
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

  private copy(state: State, word: number, count: number): void {
    const { words, at } = this;
    for (let index = 0; index < count; index++) words[at + index] = state[word + index];
    this.at += count;
  }

  private addXmm(state: State): number {
    let mask = 0;
    for (let index = 0; index < XMM_REGISTERS.length; index++) {
      const word = Word.Xmm + index * 4;
      if ((state[word] | state[word + 1] | state[word + 2] | state[word + 3]) === 0) continue;
      mask |= 1 << index;
      this.copy(state, word, 4);
    }
    return mask;
  }

  private addAbsent({ initial }: Case): number {
    let count = 0;
    for (const { start, length } of initial.absent) {
      if (length === 0n) continue;
      const last = start + length - 1n;
      writeWide(this.words, this.at, start);
      writeWide(this.words, this.at + 2, last > LAST_ADDRESS ? LAST_ADDRESS : last);
      this.at += 4;
      count++;
    }
    return count;
  }

  private addRun({ address, bytes }: RamRun): void {
    writeWide(this.words, this.at, address);
    this.words[this.at + 2] = bytes.length;
    this.words[this.at + 3] = 0;
    this.bytes.set(bytes, (this.at + 4) * 4);
    this.at += 4 + padded(bytes.length) / 4;
  }
}

enum PageFault {
  Write = 1 << 1,
  User = 1 << 2,
  Fetch = 1 << 4,
}

function exceptionOf(testCase: Case, vector: number, error: number): Exception {
  if (vector !== Vector.PageFault) return hasErrorCode(vector) ? { vector, error } : { vector };
  // Linux claims that kernel addresses are present, and always has the no-execute bit that makes fetches show.
  const state = initialState(testCase);
  const noExecute = state[Word.Efer] & Efer.NoExecute && state[Word.Cr4] & Cr4.Pae;
  const fetch = noExecute || state[Word.Cr4] & Cr4.Smep ? PageFault.Fetch : 0;
  return { vector, error: error & (PageFault.Write | PageFault.User | fetch) };
}

/** The size of the message at `start`, or 0 if it has not all arrived. */
export function messageSize(view: DataView, start: number): number {
  if (view.byteLength - start < 4) return 0;
  const size = view.getUint32(start, true);
  return size <= view.byteLength - start ? size : 0;
}

export function readReply(view: DataView, start: number, testCase: Case): Outcome {
  const status = view.getUint8(start + 4);
  if (status !== 0) return { kind: 'skipped', reason: SKIP_REASONS[status - 1] };
  const regs: Registers = {};
  let at = start + 16;
  for (let mask = view.getUint32(start + 8, true); mask !== 0; mask &= mask - 1, at += 8) {
    regs[GENERAL_NAMES[31 - Math.clz32(mask & -mask)]] = view.getBigUint64(at, true);
  }
  for (let mask = view.getUint16(start + 12, true); mask !== 0; mask &= mask - 1, at += 16) {
    const value = view.getBigUint64(at, true) | (view.getBigUint64(at + 8, true) << 64n);
    regs[XMM_REGISTERS[31 - Math.clz32(mask & -mask)]] = value;
  }
  const mxcsr = view.getUint16(start + 14, true);
  const givenMxcsr = testCase.initial.regs.mxcsr;
  if (mxcsr !== (givenMxcsr === undefined ? DEFAULT_MXCSR : Number(givenMxcsr))) regs.mxcsr = BigInt(mxcsr);

  const final: Final = { regs, segs: {}, ram: readRuns(view, at, start + view.getUint32(start, true)) };
  const vector = view.getInt8(start + 5);
  if (vector >= 0) final.exception = exceptionOf(testCase, vector, view.getUint16(start + 6, true));
  return { kind: 'ran', final };
}

function readRuns(view: DataView, start: number, end: number): RamRun[] {
  const runs: RamRun[] = [];
  for (let at = start; at < end; ) {
    const bytes = new Uint8Array(view.getUint32(at + 8, true));
    for (let index = 0; index < bytes.length; index++) bytes[index] = view.getUint8(at + 16 + index);
    runs.push({ address: view.getBigUint64(at, true), bytes });
    at += 16 + padded(bytes.length);
  }
  // The helper's pages are in the order in which they happened to be mapped.
  return runs.length > 1 ? runs.sort((a, b) => (a.address < b.address ? -1 : 1)) : runs;
}

export interface Greeting {
  /** The narrowest code that the helper has segments for. */
  bits: number;
  vendorId: string;
  name: string;
  extensions: string[];
}

export function readGreeting(message: Buffer): Greeting {
  const [bits, vendorId, name, extensions] = message.toString('latin1', 8).replaceAll('\0', '').split('\n');
  return {
    bits: Number(bits),
    vendorId,
    name: name.trim().replace(/ +/g, ' '),
    extensions: extensions.trim().split(' '),
  };
}
