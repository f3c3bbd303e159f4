import { type ExecutedInstruction, lastInstruction } from '../../harness/reference.js';
import type { Form } from '../../x86/forms.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import type { Judged } from '../comparison.js';
import { type Census, codeBits, costOf, type Showing } from './census.js';
import type { Footprints } from './footprints.js';
import { kinOf, relativesOf, routineOf, UNIT } from './kin.js';

/** How far a fault reaches: over which instructions, operand sizes, places of the operand and widths of code. */

/** Each is left out if the fault does not depend on it, or shows too rarely to tell. */
export interface Reach {
  /** In bytes. */
  sizes?: number[];
  memory?: boolean;
  bits?: number[];
}

/** Only what every row of an instruction would say alike, since some have no byte form. */
export function tellingSizes({ sizes }: Reach): number[] | undefined {
  return sizes?.length === 1 || sizes?.every((size) => size <= 2) ? sizes : undefined;
}

export type Shows = (judged: Judged) => boolean;

export function isCommon({ rate }: Showing): boolean {
  return rate === 'common' || rate === 'always';
}

/** Rows that differ in little but their operand size, as `00 /r` and `01 /r` do. */
function areTwins(one: Row, other: Row): boolean {
  const digit = ({ code }: Row): string | undefined => /\/\d/.exec(code)?.[0];
  const distance = one.encoding.opcode ^ other.encoding.opcode;
  return routineOf(one) === routineOf(other) && digit(one) === digit(other) && [0, 1, 8].includes(distance);
}

export class Spread {
  constructor(
    readonly census: Census,
    private readonly footprints: Footprints,
  ) {}

  formOf({ row, operandSize, hasMemory, bits }: ExecutedInstruction): Form | undefined {
    return this.census
      .formsOf(row)
      .find((form) => form.size === operandSize && form.memory === hasMemory && codeBits(form) === bits);
  }

  /** For each instruction of the kin, its form that is most like this one. */
  private counterparts(like: Form): Form[] {
    const distance = ({ size, memory, row }: Form): number =>
      Number(size !== like.size) * 8 +
      Number(((row.rules ^ like.row.rules) & UNIT) !== 0 || row.vectorSize !== like.row.vectorSize) * 4 +
      Number(memory !== like.memory) * 2 +
      Number(row.operands !== like.row.operands);
    const nearest = new Map<string, Form>();
    for (const form of relativesOf(like.row).flatMap((row) => this.census.formsOf(row))) {
      const best = nearest.get(routineOf(form.row));
      if (form.mode === like.mode && (!best || distance(form) < distance(best))) nearest.set(routineOf(form.row), form);
    }
    return [...nearest.values()];
  }

  /** The row's plainest form that commonly has the fault, so that all its findings ask the same questions. */
  private async plainest(own: Form, shows: Shows): Promise<Form> {
    if (!isCommon(await this.census.showing(own, shows))) {
      // A fault that needs rare values shows in this form or that by chance.
      for (const form of this.census.formsOf(own.row).sort((a, b) => costOf(a) - costOf(b)))
        if (form.size === own.size && (await this.census.showing(form, shows)).example) return form;
      return own;
    }
    const plainer = this.census.formsOf(own.row).filter((form) => costOf(form) < costOf(own));
    for (const form of plainer.sort((a, b) => costOf(a) - costOf(b))) {
      if (!isCommon(await this.census.showing(form, shows))) continue;
      // Another size may have a fault of its own. It is the same one if the forms between them have it too.
      const between = this.census
        .formsOf(own.row)
        .filter(
          ({ mode, size, memory }) =>
            [own, form].some((end) => end.mode === mode) &&
            [own.size, form.size].includes(size) &&
            [own.memory, form.memory].includes(memory),
        );
      let whole = true;
      for (const each of between) whole &&= (await this.census.showing(each, shows)).rate !== 'never';
      if (whole) return form;
    }
    return own;
  }

  /** The first form of the kin that has this very fault. Every finding of the fault is named after it. */
  async eldest(found: Form, judged: Judged, shows: Shows): Promise<Form> {
    const { census, footprints } = this;
    const own = await this.plainest(found, shows);
    const mine = await census.showing(own, shows);
    const failing: { form: Form; example: Judged }[] = [];
    for (const form of this.counterparts(own)) {
      const theirs = await census.showing(form, shows);
      // A fault that needs rare values is not the one that a relative has with any. Among floats, many are rare.
      const alike = isCommon(theirs) ? mine.rate !== 'never' : !(own.row.rules & Rule.Optional);
      if (theirs.example && alike) failing.push({ form, example: theirs.example });
    }
    const others = failing.filter(({ form }) => routineOf(form.row) !== routineOf(own.row));
    const presumed = !kinOf(own.row).wide || others.length > 1;
    const witness = failing.find((each) => !others.includes(each))?.example ?? mine.example ?? judged;
    for (const each of failing) {
      if (!others.includes(each)) return each.form;
      const shared = footprints.available ? await footprints.overlap(witness, each.example) : undefined;
      if (shared ?? presumed) return each.form;
    }
    return own;
  }

  /** The values along one line of forms that have the fault, if the others plainly do not. */
  private async along<Value>(
    line: readonly Form[],
    value: (form: Form) => Value,
    shows: Shows,
  ): Promise<Value[] | undefined> {
    const [failing, passing] = [new Set<Value>(), new Set<Value>()];
    for (const form of line) {
      if (failing.has(value(form)) || passing.has(value(form))) continue;
      const showing = await this.census.showing(form, shows);
      if (showing.rate === 'rare') return undefined;
      if (showing.rate !== 'unknown') (isCommon(showing) ? failing : passing).add(value(form));
    }
    return passing.size > 0 ? [...failing].sort() : undefined;
  }

  async reach(form: Form, shows: Shows): Promise<Reach> {
    const { census } = this;
    if (!isCommon(await census.showing(form, shows))) return {};
    const { row, size, memory, mode } = form;
    const own = census.formsOf(row);
    const twins = relativesOf(row).filter((other) => other !== row && areTwins(row, other));
    const sized = [...own, ...twins.flatMap((twin) => census.formsOf(twin))].filter(
      (other) => other.mode === mode && other.memory === memory && other.size > 0,
    );
    const places = own.filter((other) => other.mode === mode && other.size === size);
    const widths = own.filter((other) => other.size === size && other.memory === memory);
    return {
      sizes: size > 0 ? await this.along(sized, (other) => other.size, shows) : undefined,
      memory: (await this.along(places, (other) => other.memory, shows))?.[0],
      bits: await this.along(widths, codeBits, shows),
    };
  }

  /** Whether the instruction has the fault in this encoding, and not in its others. */
  async isOfEncoding(judged: Judged, shows: Shows): Promise<boolean> {
    const own = this.formOf(lastInstruction(judged.run));
    if (!own || own.row.rules & UNIT || !isCommon(await this.census.showing(own, shows))) return false;
    const others = relativesOf(own.row)
      .filter((row) => row !== own.row && row.names[0] === own.row.names[0])
      .flatMap((row) => this.census.formsOf(row))
      .filter(({ mode, size, memory }) => mode === own.mode && size === own.size && memory === own.memory);
    for (const form of others) if ((await this.census.showing(form, shows)).rate !== 'never') return false;
    return others.length > 0;
  }
}
