import { BUCKETS, type Edges } from './edges.js';

/**
 * Decides whether a run showed anything new. Features are numbers: first those of the edges, then the marks that
 * the harness sets, and from `end` on those of a target's own coverage.
 */
export class Feedback {
  readonly firstMark: number;
  readonly end: number;
  /** One bit a mark. */
  private readonly seen: Int32Array;
  private readonly foreign = new Set<number>();
  private readonly fresh = new Int32Array(1024);
  private freshCount = 0;

  constructor(
    readonly edges: Edges,
    marks: number,
  ) {
    this.firstMark = edges.count * BUCKETS;
    this.end = this.firstMark + marks;
    this.seen = new Int32Array((marks + 31) >> 5);
  }

  private isNew(mark: number): boolean {
    return ((this.seen[mark >> 5] >> mark) & 1) === 0;
  }

  mark(mark: number): void {
    if (this.isNew(mark) && this.freshCount < this.fresh.length) this.fresh[this.freshCount++] = mark;
  }

  /** Sets a mark for each bit of `bits`, from `first` on, which is a multiple of 32. */
  markAll(first: number, bits: number): void {
    for (let left = bits & ~this.seen[first >> 5]; left !== 0; left &= left - 1)
      this.mark(first + 31 - Math.clz32(left & -left));
  }

  /** Forgets what has been counted since the last `collect`, such as the runs of a minimiser. */
  discard(): void {
    this.edges.scan();
    this.freshCount = 0;
  }

  /** Ends a run, and returns its new features, which from now on are not new. */
  collect(): number[] | undefined {
    const newEdges = this.edges.scan();
    if (!newEdges && this.freshCount === 0) return undefined;
    const features: number[] = [];
    if (newEdges) this.edges.claim(features);
    for (let index = 0; index < this.freshCount; index++) {
      const mark = this.fresh[index];
      if (this.isNew(mark)) features.push(this.firstMark + mark);
      this.seen[mark >> 5] |= 1 << mark;
    }
    this.freshCount = 0;
    return features;
  }

  /** The same for the features that a target reports. */
  collectForeign(reported: Iterable<number>): number[] {
    const features: number[] = [];
    for (const feature of reported) {
      if (this.foreign.has(feature)) continue;
      this.foreign.add(feature);
      features.push(this.end + feature);
    }
    return features;
  }
}
