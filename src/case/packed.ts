import { bitsOf, MODE_NAMES } from '../x86/architecture.js';
import { type FlatCase, type FlatFinal, type FlatRam, NO_PORTS, RANGE_WORDS } from './flat.js';
import { copyWords, type Tape } from './tape.js';

/**
 * Flat cases and results, each in one piece. They are also the requests and replies of `targets/cpu/helper/protocol.c`,
 * so a batch goes there as it lies. Each ends in its runs of memory: a range, then its bytes, with zeros up to eight.
 */

/** The words of a case's head. Its changes, its absent ranges and its runs follow. */
export enum CaseField {
  /** Of the whole, in bytes. */
  Size,
  /** A byte each for the width of the code, the mode, the privilege level, and whether it is traced. */
  Machine,
  Steps,
  BlockLength,
  /** In words. */
  Changes,
  Absent,
  Count,
}

/** The words of a result's head. Its changes, its port writes and its runs follow. */
export enum FinalField {
  Size,
  /** Why the helper skipped the case, or 0. */
  Status,
  Vector,
  Error,
  Changes,
  /** A bit each for `metFailure` and `refused`, and above them the words of the port writes. */
  Ops,
  Count,
}

const BITS = MODE_NAMES.map(bitsOf);

function paddedWords(bytes: number): number {
  return ((bytes + 7) >> 3) << 1;
}

/** Opens a piece with `count` words before its runs, and fills in its size and its runs. */
function openWithRuns(tape: Tape, count: number, ram: FlatRam): number {
  const start = tape.open(count + ram.count * (RANGE_WORDS + 2) + paddedWords(ram.size));
  const { words, bytes } = tape;
  const { words: ranges, bytes: contents } = ram;
  let at = start + count;
  for (let range = 0, from = 0; range < ram.count * RANGE_WORDS; range += RANGE_WORDS) {
    const length = ranges[range + 2];
    const first = (at + RANGE_WORDS) * 4;
    words[at] = ranges[range];
    words[at + 1] = ranges[range + 1];
    words[at + 2] = length;
    words[at + 3] = 0;
    at += RANGE_WORDS + paddedWords(length);
    if (length > 0) words[at - 2] = words[at - 1] = 0;
    for (let byte = 0; byte < length; byte++) bytes[first + byte] = contents[from++];
  }
  tape.length = at;
  words[start] = (at - start) * 4;
  return start;
}

function unpackRuns(words: Int32Array, start: number, end: number, ram: FlatRam): void {
  ram.clear();
  for (let at = start; at < end; ) {
    const length = words[at + 2];
    const to = ram.add(words[at], words[at + 1], length);
    const { bytes } = ram;
    at += RANGE_WORDS;
    for (let byte = 0; byte < length; byte++) bytes[to + byte] = words[at + (byte >> 2)] >> (byte * 8);
    at += paddedWords(length);
  }
}

/** Where the case or result at `start` ends. */
export function endOfPacked(words: Int32Array, start: number): number {
  return start + (words[start] >> 2);
}

/** Leaves out the host. Returns where it starts. */
export function packCase(flat: FlatCase, tape: Tape): number {
  const { changes, absent, mode } = flat;
  const absentWords = absent.count * RANGE_WORDS;
  const start = openWithRuns(tape, CaseField.Count + changes.length + absentWords, flat.ram);
  const { words } = tape;
  words[start + CaseField.Machine] = BITS[mode] | (mode << 8) | (flat.cpl << 16) | (flat.traced ? 1 << 24 : 0);
  words[start + CaseField.Steps] = flat.steps;
  words[start + CaseField.BlockLength] = flat.blockLength;
  words[start + CaseField.Changes] = changes.length;
  words[start + CaseField.Absent] = absent.count;
  const at = copyWords(changes.pairs, 0, changes.length, words, start + CaseField.Count);
  copyWords(absent.words, 0, absentWords, words, at);
  return start;
}

/** Takes all but the host and the memory. */
export function unpackMachine(words: Int32Array, start: number, flat: FlatCase): void {
  const machine = words[start + CaseField.Machine];
  flat.mode = (machine >> 8) & 0xff;
  flat.cpl = (machine >> 16) & 0xff;
  flat.traced = machine >> 24 !== 0;
  flat.steps = words[start + CaseField.Steps];
  flat.blockLength = words[start + CaseField.BlockLength];
  flat.changes.take(words, start + CaseField.Count, words[start + CaseField.Changes]);
}

export function unpackMemory(words: Int32Array, start: number, { absent, ram }: FlatCase): void {
  let at = start + CaseField.Count + words[start + CaseField.Changes];
  absent.clear();
  for (let left = words[start + CaseField.Absent]; left > 0; left--, at += RANGE_WORDS) {
    const to = absent.open();
    copyWords(words, at, RANGE_WORDS, absent.words, to);
  }
  unpackRuns(words, at, endOfPacked(words, start), ram);
}

/** Returns where it starts. */
export function packFinal(final: FlatFinal, tape: Tape): number {
  const { changes, ports } = final;
  const start = openWithRuns(tape, FinalField.Count + changes.length + ports.length, final.ram);
  const { words } = tape;
  words[start + FinalField.Status] = 0;
  words[start + FinalField.Vector] = final.vector;
  words[start + FinalField.Error] = final.error;
  words[start + FinalField.Changes] = changes.length;
  words[start + FinalField.Ops] = (final.metFailure ? 1 : 0) | (final.refused ? 2 : 0) | (ports.length << 2);
  const at = copyWords(changes.pairs, 0, changes.length, words, start + FinalField.Count);
  for (let index = 0; index < ports.length; index++) words[at + index] = ports[index];
  return start;
}

export function unpackFinal(words: Int32Array, start: number, final: FlatFinal): FlatFinal {
  const ops = words[start + FinalField.Ops];
  const portsAt = start + FinalField.Count + words[start + FinalField.Changes];
  const runsAt = portsAt + (ops >> 2);
  final.vector = words[start + FinalField.Vector];
  final.error = words[start + FinalField.Error];
  final.metFailure = (ops & 1) !== 0;
  final.refused = (ops & 2) !== 0;
  final.ports = runsAt === portsAt ? NO_PORTS : [...words.subarray(portsAt, runsAt)];
  final.changes.take(words, start + FinalField.Count, words[start + FinalField.Changes]);
  unpackRuns(words, runsAt, endOfPacked(words, start), final.ram);
  return final;
}
