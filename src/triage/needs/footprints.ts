import { BUCKETS } from '../../engine/edges.js';
import { lastInstruction } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { allForms, type Form } from '../../x86/forms.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Comparison, Judged } from '../comparison.js';
import { type Census, codeBits } from './census.js';
import { kinOf, UNIT } from './kin.js';

/** Asks the target's coverage whether two instructions run code of their own together. */

/** What these run, every instruction of their unit may run: fetching, decoding, operands and retiring. */
const BYSTANDERS: readonly (readonly [Rule, readonly string[]])[] = [
  [Rule.X87, ['fxch', 'fxam', 'fnstcw', 'fild']],
  [Rule.Avx, ['vpor', 'vmovups']],
  [Rule.Mmx, ['por', 'movq']],
  [Rule.Sse, ['por', 'movups']],
  [Rule.None, ['mov', 'xchg', 'andn', 'popcnt', 'movbe', 'cmc']],
];

export class Footprints {
  private readonly known = new WeakMap<Judged, ReadonlySet<number>>();

  constructor(
    private readonly comparison: Comparison,
    private readonly census: Census,
  ) {}

  get available(): boolean {
    const { target } = this.comparison;
    return target.edges > 0 || target.footprintOf !== undefined;
  }

  async bystanders({ run }: Judged): Promise<Judged[]> {
    const { row, bits, hasMemory } = lastInstruction(run);
    const named = BYSTANDERS.flatMap(([unit, names]) => (unit === Rule.None || row.rules & unit ? names : []));
    const isBystander = (other: Row): boolean =>
      named.includes(other.names[0]) &&
      (other.rules & UNIT & ~row.rules) === 0 &&
      kinOf(other).name !== kinOf(row).name;
    const rows = new Set(allForms().flatMap((form) => (isBystander(form.row) ? form.row : [])));
    const isAlike = (form: Form): boolean =>
      codeBits(form) === bits && (hasMemory || !form.memory) && !demandsOf(form.row).system;
    const cases: Judged[] = [];
    for (const form of [...rows].flatMap((each) => this.census.formsOf(each).filter(isAlike)))
      cases.push(...(await this.census.cases(form)));
    return cases;
  }

  /** For each group of cases in turn, the edges that it is the first to reach. A fresh target reports just those. */
  async firstReached(groups: readonly (readonly Judged[])[]): Promise<Set<number>[]> {
    const { comparison } = this;
    const { target } = comparison;
    if (!target.footprintOf) await target.restart();
    const seen = new Set<number>();
    const reached: Set<number>[] = [];
    for (const group of groups) {
      const runs = group.map(({ run }) => run);
      const edges = target.footprintOf
        ? [...(await target.footprintOf(runs.map(({ testCase }) => testCase)))]
        : (await comparison.judge(runs)).flatMap(({ features = [] }) =>
            Array.from(features, (feature) => Math.floor(feature / BUCKETS)),
          );
      reached.push(new Set(edges.filter((edge) => !seen.has(edge))));
      for (const edge of edges) seen.add(edge);
    }
    return reached;
  }

  /** The edges that the case reaches and no bystander does. */
  async of(judged: Judged): Promise<ReadonlySet<number>> {
    const footprint = this.known.get(judged) ?? (await this.firstReached([await this.bystanders(judged), [judged]]))[1];
    this.known.set(judged, footprint);
    return footprint;
  }

  /** Nothing is known if either runs no code of its own that the coverage shows. */
  async overlap(one: Judged, other: Judged): Promise<boolean | undefined> {
    const [first, second] = [await this.of(one), await this.of(other)];
    return first.size === 0 || second.size === 0 ? undefined : [...first].some((edge) => second.has(edge));
  }
}
