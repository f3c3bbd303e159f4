import type { CaseHost } from './case.js';
import { FlatCase } from './flat.js';
import { endOfPacked, packCase, unpackMachine, unpackMemory } from './packed.js';
import { Tape } from './tape.js';

/** All of a case but its host and its memory. */
export type FlatMachine = Pick<FlatCase, 'mode' | 'cpl' | 'steps' | 'blockLength' | 'changes'>;

/**
 * The cases of a batch, packed one after another. As objects they would be a dozen each, and push the search out of
 * the processor's cache.
 */
export class FlatCases {
  length = 0;
  private readonly tape = new Tape();
  private readonly joined = new Tape();
  private readonly starts: number[] = [];
  private readonly hosts: (CaseHost | undefined)[] = [];
  private readonly unpacked = new FlatCase();
  private unpackedIndex = -1;

  static of(...flats: readonly FlatCase[]): FlatCases {
    const cases = new FlatCases();
    for (const flat of flats) cases.add(flat);
    return cases;
  }

  clear(): void {
    this.length = this.tape.length = 0;
    this.unpackedIndex = -1;
  }

  /** Adds a copy. */
  add(flat: FlatCase): void {
    this.starts[this.length] = packCase(flat, this.tape);
    this.hosts[this.length++] = flat.host;
  }

  /** The case holds until another is asked for, here or by `machineAt`. */
  at(index: number): FlatCase {
    const { unpacked } = this;
    if (index === this.unpackedIndex) return unpacked;
    this.machineAt(index);
    unpackMemory(this.tape.words, this.starts[index], unpacked);
    unpacked.host = this.hosts[index];
    this.unpackedIndex = index;
    return unpacked;
  }

  machineAt(index: number): FlatMachine {
    unpackMachine(this.tape.words, this.starts[index], this.unpacked);
    this.unpackedIndex = -1;
    return this.unpacked;
  }

  /** In bytes, as it is packed. */
  sizeAt(index: number): number {
    return this.tape.words[this.starts[index]];
  }

  /** The chosen cases, as they are packed. The bytes hold until the next call. */
  bytesOf(chosen: readonly number[]): Buffer {
    const { tape, starts, joined } = this;
    joined.length = 0;
    for (let first = 0, last = 0; first < chosen.length; first = ++last) {
      while (last + 1 < chosen.length && chosen[last + 1] === chosen[last] + 1) last++;
      const span = tape.words.subarray(starts[chosen[first]], endOfPacked(tape.words, starts[chosen[last]]));
      const at = joined.open(span.length);
      joined.words.set(span, at);
    }
    return Buffer.from(joined.words.buffer, 0, joined.length * 4);
  }
}
