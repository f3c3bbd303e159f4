import { lastInstruction } from '../../harness/reference.js';
import type { Form } from '../../x86/forms.js';
import { ROWS } from '../../x86/tables/index.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Comparison, Judged } from '../comparison.js';
import { Census } from './census.js';
import type { Footprints } from './footprints.js';
import { routineOf, UNIT } from './kin.js';
import { isCommon, type Shows } from './spread.js';

/** Finds instructions, kin or not, that go wrong in one piece of the target: code that only those that fail run. */

const CASES = 8;

/** An instruction that commonly fails, by its first row, with its failing cases. */
interface Failing {
  row: Row;
  cases: Judged[];
}

interface Blame {
  /** In the order of the tables. */
  failing: Failing[];
  /** For each edge that several of them reach and no sound instruction does, the place of the first. */
  firstOf: Map<number, number>;
  /** By place, that of the first that shares such an edge with it, or infinity. */
  eldest: Map<number, number>;
}

function groupOf(row: Row): string {
  if (row.rules & Rule.X87) return 'x87';
  return row.rules & UNIT && row.vectorSize > 0 ? 'vector' : 'general';
}

export class SharedCode {
  private readonly census: Census;
  private readonly blames = new Map<string, Blame>();

  constructor(
    comparison: Comparison,
    private readonly footprints: Footprints,
  ) {
    this.census = new Census(comparison, CASES);
  }

  /** An instruction that fails now and then may run the faulty code in all its cases, so none of those is sound. */
  private async sorted(row: Row, shows: Shows): Promise<{ wrong: Judged[]; sound: readonly Form[] }> {
    const forms = this.census.sentinelsOf(row);
    const wrong: Judged[] = [];
    let isSound = true;
    for (const form of forms) {
      const showing = await this.census.showing(form, shows);
      if (isCommon(showing)) wrong.push(...(await this.census.mismatches(form)).filter(shows));
      if (showing.example) isSound = false;
    }
    return { wrong, sound: isSound ? forms : [] };
  }

  private async take(group: string, shows: Shows, found: Judged): Promise<Blame> {
    const { footprints, census } = this;
    const first = ROWS.find((row) => groupOf(row) === group && census.sentinelsOf(row).length > 0);
    const [example = found] = first ? await census.cases(census.sentinelsOf(first)[0]) : [];
    const failing: Failing[] = [];
    const bystanders = await footprints.bystanders(example);
    const routineIn = ({ run }: Judged): string => routineOf(lastInstruction(run).row);
    const involved = new Set(bystanders.filter(shows).map(routineIn));
    const sound = bystanders.filter((each) => !involved.has(routineIn(each)));
    const soundForms: Form[] = [];
    const routines = new Set<string>();
    for (const row of ROWS) {
      if (!row.run || groupOf(row) !== group || routines.has(routineOf(row))) continue;
      routines.add(routineOf(row));
      const own = await this.sorted(row, shows);
      if (own.wrong.length > 0) failing.push({ row, cases: own.wrong });
      soundForms.push(...own.sound);
    }
    const groups = failing.map(({ cases }) => cases);
    const firstOf = new Map<number, number>();
    if (groups.length > 1) {
      for (const form of soundForms) sound.push(...(await census.cases(form)));
      const [, ...forward] = await footprints.firstReached([sound, ...groups]);
      const backward = (await footprints.firstReached([sound, ...groups.toReversed()])).slice(1).reverse();
      for (const [place, edges] of forward.entries())
        for (const edge of edges) if (!backward[place].has(edge)) firstOf.set(edge, place);
    }
    return { failing, firstOf, eldest: new Map() };
  }

  private async elderOf({ failing, firstOf, eldest }: Blame, place: number): Promise<number> {
    let elder = eldest.get(place);
    if (elder === undefined) {
      const [edges] = firstOf.size > 0 ? await this.footprints.firstReached([failing[place].cases]) : [[]];
      elder = Math.min(...[...edges].map((edge) => firstOf.get(edge) ?? Number.POSITIVE_INFINITY));
      eldest.set(place, elder);
    }
    return elder;
  }

  /** The first instruction that fails in the same code as this row's. `way` names what `shows` looks for. */
  async eldest(row: Row, way: string, shows: Shows): Promise<Row | undefined> {
    if (!this.footprints.available) return undefined;
    const { wrong } = await this.sorted(row, shows);
    if (wrong.length === 0) return undefined;
    const group = groupOf(row);
    const blame = this.blames.get(`${group} ${way}`) ?? (await this.take(group, shows, wrong[0]));
    this.blames.set(`${group} ${way}`, blame);
    const own = blame.failing.findIndex((each) => routineOf(each.row) === routineOf(row));
    return own < 0 ? undefined : blame.failing[await this.elderOf(blame, own)]?.row;
  }
}
