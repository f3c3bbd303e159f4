import { loadRoutine } from './wasm.js';

export const BUCKETS = 8;
const LINE = 64;

/** Hit counters for the probes of instrumented code. A feature is `edge * BUCKETS + bucket`. */
export class Edges {
  /** What the probes increment. */
  readonly counters: Uint8Array;
  /** For each edge, the bucket of its count as one bit. It is of the last run only in the lines that `touched` has. */
  private readonly buckets: Uint8Array;
  /** For each edge, the buckets that `claim` has handed out. */
  readonly seen: Uint8Array;
  /** A bit for each line of counters. */
  private readonly touched: Int32Array;
  private readonly size: number;
  private readonly scanAll: (size: number) => number;

  constructor(readonly count: number) {
    this.size = (count + 256) & -256;
    const touchedWords = Math.ceil(this.size / 4096) * 2;
    const { run, buffer } = loadRoutine('scan', this.size * 3 + touchedWords * 4);
    this.scanAll = run;
    this.touched = new Int32Array(buffer, this.size * 3, touchedWords);
    [this.counters, this.buckets, this.seen] = [0, 1, 2].map((part) => new Uint8Array(buffer, part * this.size, count));
  }

  /** Ends a run: clears the counters, and says whether they held a feature that is not `seen`. */
  scan(): boolean {
    return this.scanAll(this.size) !== 0;
  }

  /** The edges of the last run, in order. */
  hit(): number[] {
    const { touched, buckets, count } = this;
    const edges: number[] = [];
    for (let word = 0; word < touched.length; word++) {
      for (let left = touched[word]; left !== 0; left &= left - 1) {
        const first = (word * 32 + 31 - Math.clz32(left & -left)) * LINE;
        for (let edge = first; edge < Math.min(first + LINE, count); edge++) if (buckets[edge] !== 0) edges.push(edge);
      }
    }
    return edges;
  }

  /** The feature that the last run showed of an edge that it hit. */
  featureOf(edge: number): number {
    return edge * BUCKETS + 31 - Math.clz32(this.buckets[edge]);
  }

  /** Marks the last run's new features as seen, and adds them to `features`. */
  claim(features: number[]): void {
    const { buckets, seen } = this;
    for (const edge of this.hit()) {
      if ((buckets[edge] & ~seen[edge]) === 0) continue;
      seen[edge] |= buckets[edge];
      features.push(this.featureOf(edge));
    }
  }
}
