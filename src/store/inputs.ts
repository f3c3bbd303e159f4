import { rmSync } from 'node:fs';
import { join, sep } from 'node:path';
import { MAX_INPUT_SIZE } from '../input/format.js';
import { hashOf } from '../platform/hash.js';
import { makeFolder, namesIn, readHashed, readIfThere, setAside, type Warn, writeWhole } from './files.js';

const HASH_NAME = /^[0-9a-f]{40}$/;

/** A folder of inputs that are named by their SHA-1, as libFuzzer's are. The name shows whether a file is whole. */
export class InputFolder {
  /** By hash, in the order in which they came. */
  readonly inputs = new Map<string, Uint8Array>();
  private readonly unread = new Set<string>();

  /** Files with other names are somebody's own inputs, and are taken as they are. Those not read by `readUntil` are only counted. */
  constructor(
    private readonly folder: string,
    damaged: string,
    warn: Warn,
    readUntil = Number.POSITIVE_INFINITY,
  ) {
    makeFolder(folder);
    for (const name of namesIn(folder, true)) {
      if (performance.now() > readUntil) {
        this.unread.add(name);
        continue;
      }
      const path = `${folder}${sep}${name}`;
      const read = readHashed(path, name);
      if (!read) continue;
      const { bytes, hash } = read;
      if (HASH_NAME.test(name) && name !== hash) setAside(path, damaged, warn);
      else if (bytes.length > MAX_INPUT_SIZE) warn(`${path} is larger than ${MAX_INPUT_SIZE} bytes, and is left out`);
      else this.inputs.set(hash, bytes);
    }
  }

  get size(): number {
    return this.inputs.size + this.unread.size;
  }

  /** Returns whether the input is new. */
  add(input: Uint8Array, durable = false): boolean {
    const hash = hashOf(input);
    if (this.inputs.has(hash) || this.unread.has(hash)) return false;
    writeWhole(`${this.folder}${sep}${hash}`, input, durable);
    // A copy, since a view would keep the whole message that it came in alive.
    this.inputs.set(hash, new Uint8Array(input));
    return true;
  }

  remove(hash: string): void {
    if (this.inputs.delete(hash)) rmSync(join(this.folder, hash), { force: true });
  }
}

/** Reads a folder of inputs without changing it. */
export function* inputsIn(folder: string): Generator<Uint8Array> {
  for (const name of namesIn(folder)) {
    const input = readIfThere(join(folder, name));
    if (input) yield input;
  }
}
