import type { Edges } from './edges.js';
import type { Random } from './random.js';

const EMPTY = new Uint8Array(0);
const ARENA_SIZE = 1 << 18;
/** The rarest of this many edges is picked. */
const TOURNAMENT = 24;
const NO_PLACE = -1;

/** The inputs worth mutating, and the choice among them, which favours rare edges and small inputs. */
export class Corpus {
  /** By place, a number that the picker may keep, so as to weigh an input without reading it. It starts as 0. */
  readonly labels: number[] = [];
  /** An input's index here is its place. */
  private readonly inputs: Uint8Array[] = [];
  private readonly quick: number[] = [];
  /** Those that reached new code in a target. */
  private readonly favoured: number[] = [];
  /** For each edge, the input of least cost that reaches it. */
  private readonly smallest: Int32Array;
  private readonly costs: Float64Array;
  private readonly reached: Int32Array;
  private reachedCount = 0;
  /** How many of the sampled runs reached each edge. */
  private readonly frequency: Float64Array;
  private arena = new Uint8Array(ARENA_SIZE);

  constructor(private readonly edges: Edges) {
    this.smallest = new Int32Array(edges.count).fill(NO_PLACE);
    this.reached = new Int32Array(edges.count);
    this.costs = new Float64Array(edges.count);
    this.frequency = new Float64Array(edges.count);
  }

  get isEmpty(): boolean {
    return this.quick.length === 0;
  }

  /** Copies an input next to the others, on a word of its own: V8 copies to shared memory bytewise from anywhere else. */
  private store(source: Uint8Array): number {
    if (source.length > this.arena.length) this.arena = new Uint8Array(Math.max(ARENA_SIZE, source.length));
    const input = this.arena.subarray(0, source.length);
    this.arena = this.arena.subarray((source.length + 7) & -8);
    input.set(source);
    this.labels.push(0);
    return this.inputs.push(input) - 1;
  }

  /** Adds an input that hit some edges, by default in the run that was scanned last. Unless `quick`, it is picked only for those. */
  add(source: Uint8Array, cost = source.length, quick = true, hit: readonly number[] = this.edges.hit()): void {
    const place = this.store(source);
    if (quick) this.quick.push(place);
    for (let at = 0; at < hit.length; at++) {
      const edge = hit[at];
      if (this.smallest[edge] === NO_PLACE) this.reached[this.reachedCount++] = edge;
      else if (cost >= this.costs[edge]) continue;
      this.smallest[edge] = place;
      this.costs[edge] = cost;
    }
  }

  favour(input: Uint8Array): void {
    this.favoured.push(this.store(input));
  }

  /** Counts the edges of the run that was scanned last. */
  sample(): void {
    for (const edge of this.edges.hit()) this.frequency[edge]++;
  }

  private anyPlace(random: Random): number {
    return this.isEmpty ? NO_PLACE : this.quick[random.below(this.quick.length)];
  }

  private onRareEdge(random: Random): number {
    const { reached, reachedCount, frequency } = this;
    let rarest = reached[random.below(reachedCount)];
    for (let round = random.below(TOURNAMENT); round > 0; round--) {
      const edge = reached[random.below(reachedCount)];
      if (frequency[edge] < frequency[rarest]) rarest = edge;
    }
    return this.smallest[rarest];
  }

  /** The place of the input to mutate next. It is negative if there is none, and `at` then gives an empty input. */
  pickPlace(random: Random): number {
    const { favoured } = this;
    if (favoured.length > 0 && random.oneIn(3)) return favoured[random.below(favoured.length)];
    return this.reachedCount > 0 && random.oneIn(2) ? this.onRareEdge(random) : this.anyPlace(random);
  }

  at(place: number): Uint8Array {
    return place === NO_PLACE ? EMPTY : this.inputs[place];
  }

  pick(random: Random): Uint8Array {
    return this.at(this.pickPlace(random));
  }

  any(random: Random): Uint8Array {
    return this.at(this.anyPlace(random));
  }
}
