import { copyInto } from '../platform/copy.js';
import { MODE_NAMES, Mode } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import { newState, type State, Word } from '../x86/state.js';
import { highWord, lowWord, readWide, writeWide } from '../x86/wide.js';
import type { AddressRange, Case, CaseHost, Final, PortWrite, RamRun } from './case.js';
import { Changes } from './changes.js';
import { applyOverrides, changesBetween, initialState } from './machine.js';

/** Cases and results as typed arrays. They are filled again and again, so the search allocates nothing for them. */

/** A range is four words: the two halves of its address, and those of its length. */
export const RANGE_WORDS = 4;
/** For a vector or an error code. */
export const NONE = -1;
const LONGEST_RANGE = 2n ** 64n - 1n;

export class FlatRanges {
  words = new Int32Array(8 * RANGE_WORDS);
  count = 0;

  clear(): void {
    this.count = 0;
  }

  /** Returns the index in `words` of a new range, for the caller to fill in. */
  open(): number {
    const at = this.count++ * RANGE_WORDS;
    if (at === this.words.length) {
      const { words } = this;
      this.words = new Int32Array(at * 2);
      this.words.set(words);
    }
    return at;
  }

  setRanges(ranges: readonly AddressRange[]): void {
    this.clear();
    for (const { start, length } of ranges) {
      if (length === 0n) continue;
      const at = this.open();
      writeWide(this.words, at, start);
      writeWide(this.words, at + 2, length > LONGEST_RANGE ? LONGEST_RANGE : length);
    }
  }

  ranges(): AddressRange[] {
    return Array.from({ length: this.count }, (_, index) => ({
      start: readWide(this.words, index * RANGE_WORDS),
      length: readWide(this.words, index * RANGE_WORDS + 2),
    }));
  }
}

/** Ranges in any order, whose contents follow one another in `bytes`. */
export class FlatRam extends FlatRanges {
  bytes = new Uint8Array(128);
  size = 0;

  override clear(): void {
    this.count = this.size = 0;
  }

  /** Adds a run, and returns where in `bytes` its contents go. Read `bytes` only after the call. */
  add(lo: number, hi: number, length: number): number {
    const at = this.open();
    const { words } = this;
    words[at] = lo;
    words[at + 1] = hi;
    words[at + 2] = length;
    words[at + 3] = 0;
    return this.reserve(length);
  }

  /** As `add`, but a run that follows the last one joins it. */
  extend(lo: number, hi: number, length: number): number {
    const { words } = this;
    const last = (this.count - 1) * RANGE_WORDS;
    if (last < 0 || lo === 0 || words[last + 1] !== hi || ((words[last] + words[last + 2]) | 0) !== lo)
      return this.add(lo, hi, length);
    words[last + 2] += length;
    return this.reserve(length);
  }

  private reserve(length: number): number {
    const { size } = this;
    this.size += length;
    if (this.size > this.bytes.length) {
      const { bytes } = this;
      this.bytes = new Uint8Array(this.size * 2);
      this.bytes.set(bytes);
    }
    return size;
  }

  setRuns(runs: readonly RamRun[]): void {
    this.clear();
    for (const { address, bytes } of runs) {
      const at = this.add(lowWord(address), highWord(address), bytes.length);
      this.bytes.set(bytes, at);
    }
  }

  /** In address order, with neighbours joined. */
  runs(): RamRun[] {
    let at = 0;
    const pieces = this.ranges().map(({ start, length }) => {
      at += Number(length);
      return { address: start, bytes: this.bytes.subarray(at - Number(length), at) };
    });
    const joined: { address: bigint; parts: Uint8Array[] }[] = [];
    let end = -1n;
    for (const { address, bytes } of pieces.sort((a, b) => (a.address < b.address ? -1 : 1))) {
      if (address === end) joined[joined.length - 1].parts.push(bytes);
      else joined.push({ address, parts: [bytes] });
      end = address + BigInt(bytes.length);
    }
    return joined.map(({ address, parts }) => ({
      address,
      bytes: parts.length === 1 ? parts[0].slice() : new Uint8Array(Buffer.concat(parts)),
    }));
  }
}

/** The start of a case. Its state is what differs from the starting machine, which is little. */
export class FlatCase {
  mode = Mode.Long64;
  cpl = 0;
  steps = 0;
  /** 0 unless it is a block. */
  blockLength = 0;
  readonly changes = new Changes();
  readonly ram = new FlatRam();
  readonly absent = new FlatRanges();
  /** Few cases have one. */
  host: CaseHost | undefined;
  /** Asks a target that can for the operands of the comparisons that it makes on this case. */
  traced = false;

  setState(state: State, mode: Mode): void {
    this.mode = mode;
    this.cpl = state[Word.Cpl];
    this.changes.between(startingMachine(mode, this.cpl), state);
  }

  state(into: State = newState()): State {
    copyInto(into, startingMachine(this.mode, this.cpl));
    return this.changes.applyTo(into);
  }

  set(testCase: Case, scratch?: State): this {
    this.setState(initialState(testCase, scratch), MODE_NAMES.indexOf(testCase.mode));
    this.steps = testCase.steps;
    this.blockLength = testCase.blockLength ?? 0;
    this.ram.setRuns(testCase.initial.ram);
    this.absent.setRanges(testCase.initial.absent);
    this.host = testCase.host;
    this.traced = false;
    return this;
  }

  toCase(): Case {
    const { mode, cpl, steps, blockLength, host } = this;
    const { regs, segs } = changesBetween(startingMachine(mode, cpl), this.state());
    const initial = { regs, segs, ram: this.ram.runs(), absent: this.absent.ranges() };
    return {
      name: '',
      mode: MODE_NAMES[mode],
      cpl,
      initial,
      steps,
      ...(blockLength > 0 && { blockLength }),
      ...(host && { host }),
    };
  }
}

/** Flat port writes are pairs of words: the port with the size above it, and the value. */
export const NO_PORTS: readonly number[] = [];

export function portWrites(words: readonly number[]): PortWrite[] {
  return Array.from({ length: words.length / 2 }, (_, at) => ({
    port: words[at * 2] & 0xffff,
    size: words[at * 2] >>> 16,
    value: words[at * 2 + 1] >>> 0,
  }));
}

/** The end of a case: what has changed of its state, and at least the memory that changed. */
export class FlatFinal {
  readonly changes = new Changes();
  readonly ram = new FlatRam();
  vector = NONE;
  /** As a signed word. */
  error = NONE;
  ports = NO_PORTS;
  /** As in an outcome. */
  metFailure = false;
  refused = false;

  set({ regs, segs, ram, exception, ports }: Final, before: State): this {
    this.ports = ports?.flatMap(({ port, size, value }) => [port | (size << 16), value | 0]) ?? NO_PORTS;
    this.changes.between(before, applyOverrides(before.slice(), { regs, segs }));
    this.ram.setRuns(ram);
    this.vector = exception?.vector ?? NONE;
    this.error = (exception?.error ?? NONE) | 0;
    return this;
  }

  /** Takes all of another but its state and memory. */
  endAs(other: FlatFinal): this {
    ({
      vector: this.vector,
      error: this.error,
      ports: this.ports,
      metFailure: this.metFailure,
      refused: this.refused,
    } = other);
    return this;
  }

  toFinal(before: State): Final {
    const { vector, error, changes } = this;
    const { regs, segs } = changesBetween(before, changes.applyTo(before.slice()));
    const final: Final = { regs, segs, ram: this.ram.runs() };
    if (vector !== NONE) final.exception = error === NONE ? { vector } : { vector, error: error >>> 0 };
    if (this.ports.length > 0) final.ports = portWrites(this.ports);
    return final;
  }
}
