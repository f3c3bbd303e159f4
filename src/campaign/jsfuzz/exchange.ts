import { createHash } from 'node:crypto';
import { openSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { Setup } from '../../triage/finding.js';

/** The files through which a campaign and its jsfuzz target talk. jsfuzz owns the pipes, and files outlast a kill. */

export const FILES = {
  orders: 'orders.json',
  core: 'core.cjs',
  progress: 'progress',
  counts: 'counts.json',
  /** The corpus that jsfuzz starts from. */
  start: 'start',
  /** Where jsfuzz puts inputs with new coverage, and the target those that meet missing work. */
  found: 'found',
} as const;

/** For one life of jsfuzz. */
export interface Orders {
  setup: Setup;
  /** jsfuzz runs its starting corpus first. As under our own engine, those runs are not executions. */
  replays: number;
  /** Left out, there is no end. */
  runs?: number;
}

export interface Progress {
  /** Inputs that were started, replays included. */
  calls: number;
  instructions: number;
  /** The input that is running, or that crashed. */
  inHand?: Uint8Array;
}

/** Inputs that met missing work, by the id of the bin. */
export type Counts = Record<string, number>;

/** Three doubles: the calls, the instructions, and the length of the input that follows or `NO_INPUT`. */
const HEADER_SIZE = 24;
const NO_INPUT = -1;

export class ProgressFile {
  private readonly descriptor: number;

  constructor(folder: string) {
    this.descriptor = openSync(join(folder, FILES.progress), 'w');
  }

  write({ calls, instructions, inHand }: Progress): void {
    const record = Buffer.allocUnsafe(HEADER_SIZE + (inHand?.length ?? 0));
    record.writeDoubleLE(calls, 0);
    record.writeDoubleLE(instructions, 8);
    record.writeDoubleLE(inHand?.length ?? NO_INPUT, 16);
    if (inHand) record.set(inHand, HEADER_SIZE);
    writeSync(this.descriptor, record, 0, record.length, 0);
  }
}

export function parseProgress(record: Buffer | undefined): Progress | undefined {
  if (!record || record.length < HEADER_SIZE) return undefined;
  const length = record.readDoubleLE(16);
  return {
    calls: record.readDoubleLE(0),
    instructions: record.readDoubleLE(8),
    inHand: length === NO_INPUT ? undefined : record.subarray(HEADER_SIZE, HEADER_SIZE + length),
  };
}

export function writeCounts(folder: string, counts: Counts): void {
  const path = join(folder, FILES.counts);
  writeFileSync(`${path}.new`, JSON.stringify(counts));
  renameSync(`${path}.new`, path);
}

/** What jsfuzz names an input's file. */
export function nameOf(input: Uint8Array): string {
  return createHash('sha256').update(input).digest('hex');
}

/** Takes the inputs out of `found`. A file that does not match its name is still being written, and stays. */
export function takeFound(folder: string): Map<string, Uint8Array> {
  const inputs = new Map<string, Uint8Array>();
  for (const name of readdirSync(join(folder, FILES.found))) {
    const path = join(folder, FILES.found, name);
    const input = readFileSync(path);
    if (nameOf(input) !== name) continue;
    inputs.set(name, new Uint8Array(input));
    rmSync(path);
  }
  return inputs;
}
