import { loadRoutine } from './wasm.js';

export const BUCKETS = 8;

/** Hit counters for the probes of instrumented code. A feature is `edge * BUCKETS + bucket`. */
export class Edges {
  /** What the probes increment. */
  readonly counters: Uint8Array;
  /** For each edge, the bucket of its count in the last run, as one bit. */
  readonly last: Uint8Array;
  /** For each edge, the buckets that `claim` has handed out. */
  readonly seen: Uint8Array;
  /** `last`, four edges at a time. */
  private readonly lastWords: Int32Array;
  private readonly size: number;
  private readonly scanAll: (size: number) => number;

  constructor(readonly count: number) {
    this.size = (count + 64) & -64;
    const { run, buffer } = loadRoutine('scan', this.size * 3 + Math.ceil(this.size / 4096) * 8);
    this.scanAll = run;
    this.lastWords = new Int32Array(buffer, this.size, this.size >> 2);
    [this.counters, this.last, this.seen] = [0, 1, 2].map((part) => new Uint8Array(buffer, part * this.size, count));
  }

  /** Ends a run: moves the counters to `last`, and says whether they hold a feature that is not `seen`. */
  scan(): boolean {
    return this.scanAll(this.size) !== 0;
  }

  /** The edges of the last run, in order. */
  hit(): number[] {
    const { lastWords } = this;
    const edges: number[] = [];
    for (let at = 0; at < lastWords.length; at++)
      for (let left = lastWords[at], edge = at * 4; left !== 0; left >>>= 8, edge++) if (left & 0xff) edges.push(edge);
    return edges;
  }

  /** Marks the last run's new features as seen, and adds them to `features`. */
  claim(features: number[]): void {
    const { last, seen } = this;
    for (const edge of this.hit()) {
      if ((last[edge] & ~seen[edge]) === 0) continue;
      seen[edge] |= last[edge];
      features.push(edge * BUCKETS + 31 - Math.clz32(last[edge]));
    }
  }
}
