import type { CaseHost } from './case.js';
import { FlatCase } from './flat.js';
import { Tape } from './tape.js';

/**
 * The cases of a batch, packed one after another. As objects they would be a dozen each, and push the search out of
 * the processor's cache.
 */
export class FlatCases {
  length = 0;
  private readonly tape = new Tape();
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
    this.starts[this.length] = this.tape.length;
    this.hosts[this.length++] = flat.host;
    flat.pack(this.tape);
  }

  /** The case holds until another is asked for. */
  at(index: number): FlatCase {
    const { tape, unpacked } = this;
    if (index === this.unpackedIndex) return unpacked;
    unpacked.unpack(tape.from(this.starts[index]), this.hosts[index]);
    this.unpackedIndex = index;
    return unpacked;
  }
}
