import type { Random } from '../engine/random.js';
import { MODE_NAMES, Mode, type ModeName } from '../x86/architecture.js';
import { allForms, type Form } from '../x86/forms.js';
import { levelIn } from '../x86/machines.js';
import type { OpName } from '../x86/ops.js';
import { ROWS } from '../x86/tables/index.js';
import { isVector } from '../x86/tables/operand.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { secondExtension } from '../x86/tables/second-extension.js';
import { demandsOf } from './demands.js';
import { Family, familyOf, ROW_WEIGHTS } from './family.js';
import { LEVEL_SHIFT } from './format.js';

/** What a campaign's inputs may contain. */
export interface Limits {
  modes: readonly ModeName[];
  cpls: readonly number[];
  /** Left out, every extension is allowed. */
  extensions?: readonly string[];
  xmm: boolean;
  x87: boolean;
  ymm: boolean;
  fsGsBase: boolean;
  segments: boolean;
  control: boolean;
  absent: boolean;
  /** The ops that the targets take from the case, and that may be withheld or fail. */
  ops?: readonly OpName[];
  /** The inputs are for the core alone: any op may be withheld or fail, and code may lie anywhere. */
  coreOnly: boolean;
  maxSteps: number;
  /** The targets run blocks too, which `maxSteps` does not limit. */
  blocks?: boolean;
}

export const NO_LIMITS: Limits = {
  modes: MODE_NAMES,
  cpls: [0, 1, 2, 3],
  xmm: true,
  x87: true,
  ymm: true,
  fsGsBase: true,
  segments: true,
  control: true,
  absent: true,
  coreOnly: true,
  maxSteps: 64,
};

const FAMILY_TABLE_SIZE = 256;

/** Fills `table` with the indices of `shares`, each as often as its share says, and at least once unless that is 0. */
export function apportion(shares: readonly number[], table: Int32Array): void {
  const present = [...shares.keys()].filter((index) => shares[index] > 0);
  const total = shares.reduce((sum, share) => sum + share, 0);
  let before = 0;
  for (const [place, index] of present.entries()) {
    table.fill(index, place + Math.round((before / total) * (table.length - present.length)));
    before += shares[index];
  }
}

/** Limits, with the choices that they leave laid out for quick picking. */
export class Profile {
  /** The allowed values of the options' machine and level bits. */
  readonly machines: number[] = [];
  /** The privilege levels to pick from, by mode. Rings 0 and 3 count double. */
  readonly levels: number[][];
  readonly forms: readonly Form[];
  /** By family, what its rows count for together. */
  readonly shares: readonly number[];
  /** Each family as often as it should be picked. */
  readonly families = new Int32Array(FAMILY_TABLE_SIZE);
  /** By family, the ids of the forms to start from. Where results are compared, 64-bit mode counts most, since a real CPU can confirm it. */
  readonly starts: readonly Int32Array[];
  /** The ids of the forms, by mode and family. */
  readonly idsByMode: readonly (readonly Int32Array[])[];
  readonly hasOptional: boolean;
  /** It is for the core alone, and leaves nothing out. */
  readonly isWhole: boolean;
  /** By mode, the family that stands in for one that has no forms there, or -1. */
  private readonly standIns: readonly number[];

  constructor(
    readonly limits: Limits,
    wanted?: (form: Form) => boolean,
  ) {
    this.levels = MODE_NAMES.map((name, mode) => {
      if (!limits.modes.includes(name)) return [];
      if (mode === Mode.Real || mode === Mode.V86) return [levelIn(mode, 0)];
      return [0, 0, 0, 1, 2, 3, 3, 3].filter((cpl) => limits.cpls.includes(cpl));
    });
    for (const [mode, levels] of this.levels.entries()) {
      for (const level of new Set(levels)) this.machines.push(mode | (level << LEVEL_SHIFT));
    }
    const allowed = ROWS.map((row) => this.allows(row));
    this.forms = allForms().filter(
      (form) => allowed[form.row.index] && this.levels[form.mode].length > 0 && (!wanted || wanted(form)),
    );
    this.isWhole = limits.coreOnly && this.forms.length === allForms().length;

    const counts = new Int32Array(ROWS.length);
    const shares = ROW_WEIGHTS.map(() => 0);
    for (const { row } of this.forms)
      if (counts[row.index]++ === 0) shares[familyOf(row)] += ROW_WEIGHTS[familyOf(row)];
    const starts = shares.map((): number[] => []);
    const byMode = MODE_NAMES.map(() => shares.map((): number[] => []));
    for (const form of this.forms) {
      const family = familyOf(form.row);
      byMode[form.mode][family].push(form.id);
      for (let left = this.weightOf(form, counts[form.row.index]); left > 0; left--) starts[family].push(form.id);
    }
    this.shares = shares;
    apportion(shares, this.families);
    this.starts = starts.map((ids) => new Int32Array(ids));
    this.idsByMode = byMode.map((tables) => tables.map((ids) => new Int32Array(ids)));
    this.standIns = byMode.map((tables) => tables.findIndex((ids) => ids.length > 0));
    this.hasOptional = shares.some((share, family) => share > 0 && family !== Family.Basic);
  }

  /** The id of a form for a new input. */
  pickStart(random: Random, family: Family = random.pickWord(this.families)): number {
    return random.pickWord(this.starts[family]);
  }

  hasFormsIn(mode: Mode): boolean {
    return this.standIns[mode] >= 0;
  }

  /** The ids of a family's forms, or of another's if it has none in this mode. Some family must have. */
  formsIn(mode: Mode, family: Family): Int32Array {
    const tables = this.idsByMode[mode];
    return tables[tables[family].length > 0 ? family : this.standIns[mode]];
  }

  /** A row that exists in few modes is no less likely to be wrong, and system instructions have the most checks. */
  private weightOf({ row, mode }: Form, formsOfRow: number): number {
    const { coreOnly } = this.limits;
    const system = coreOnly && !(row.rules & Rule.Optional) && demandsOf(row).system;
    return Math.ceil((system ? 24 : 8) / formsOfRow) + (!coreOnly && mode === Mode.Long64 ? 3 : 0);
  }

  private allows(row: Row): boolean {
    const { extensions, xmm, x87, ymm, control } = this.limits;
    if (!xmm && row.operands.some(isVector)) return false;
    if (row.rules & Rule.Optional && row.rules & Rule.Xsave && !(xmm && x87 && (ymm || control))) return false;
    if ((!x87 && row.rules & (Rule.X87 | Rule.Mmx)) || (!ymm && row.rules & Rule.Avx)) return false;
    return (
      !extensions || [row.extension, secondExtension(row)].every((name) => name === 'base' || extensions.includes(name))
    );
  }
}
