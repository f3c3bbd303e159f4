import type { Case } from '../../case/case.js';
import { Random } from '../../engine/random.js';
import { CaseGenerator } from '../../harness/generate.js';
import { lastInstruction, type Reference } from '../../harness/reference.js';
import { demandsOf } from '../../input/demands.js';
import { type Limits, Profile } from '../../input/profile.js';
import { limitsOf } from '../../targets/limits.js';
import { bitsOf, Flag, MODE_NAMES, Mode } from '../../x86/architecture.js';
import { Check } from '../../x86/check.js';
import { allForms, type Form } from '../../x86/forms.js';
import { Word } from '../../x86/state.js';
import { type Row, Rule } from '../../x86/tables/row.js';
import { isPending } from '../../x86/x87-stack.js';
import type { Comparison, Judged, Verdict } from '../comparison.js';
import { withRegisters } from '../simplify.js';
import { profileOf } from '../traits.js';
import { relativesOf, routineOf, UNIT } from './kin.js';
import { situationOf } from './situations.js';

/** How a target does on plain cases of each form. They are drawn by the form's number, so every process sees the same. */

const CASES = 16;
const DRAWS_A_CASE = 4;

/** A fault that one plain case in this many shows would hardly be missed in another form that had it. */
const COMMON_ONE_IN = 4;

export interface Showing {
  /** The first plain case that shows it. */
  example: Judged | undefined;
  /** `unknown` is for a form that the target or the core would not run often enough. */
  rate: 'never' | 'rare' | 'common' | 'always' | 'unknown';
}

/** A run takes some 6 kB, and most agree. Such a one is kept as its place among the form's draws, and drawn again if asked for. */
interface Agreed {
  place: number;
  verdict: Verdict;
}

let formsByRow: Map<Row, Form[]> | undefined;

function formsOf(row: Row): readonly Form[] {
  if (!formsByRow) {
    formsByRow = new Map();
    for (const form of allForms()) formsByRow.set(form.row, [...(formsByRow.get(form.row) ?? []), form]);
  }
  return formsByRow.get(row) ?? [];
}

export function codeBits({ mode }: Form): number {
  return bitsOf(MODE_NAMES[mode]);
}

const SIZES = [4, 8, 2];

/** The plainest form is of 64-bit code, on registers, and 32 bits wide. */
export function costOf(form: Form): number {
  return (64 - codeBits(form)) * 16 + Number(form.memory) * 8 + SIZES.indexOf(form.size);
}

function isPlain(run: Reference, { row, size, memory }: Form): boolean {
  const last = lastInstruction(run);
  if (last?.row !== row || last.operandSize !== size || last.hasMemory !== memory) return false;
  const refused = demandsOf(row).system && run.final?.exception;
  const quiet =
    run.check === Check.None && !refused && !isPending(run.before) && !(run.before[Word.Rflags] & Flag.Resume);
  return quiet && profileOf(last).traits.length === 0 && !situationOf(run);
}

export class Census {
  private readonly limits: Limits;
  private readonly known = new Map<number, (Judged | Agreed)[]>();
  private readonly sentinels = new Map<string, Form[]>();
  private readonly profiles = new Map<boolean, Profile>();

  constructor(
    private readonly comparison: Comparison,
    private readonly size = CASES,
  ) {
    const { target, oracle } = comparison;
    const limits = limitsOf(target.capabilities, ...(oracle ? [oracle.capabilities] : []));
    this.limits = { ...limits, absent: false, segments: false };
  }

  /** The row's forms that the target can be given. Of the modes with one width of code, only the plainest counts. */
  formsOf(row: Row): Form[] {
    const modes = [Mode.Long64, Mode.Compat32, Mode.Prot32, Mode.Compat16, Mode.Prot16, Mode.Real, Mode.V86].filter(
      (mode) => this.limits.modes.includes(MODE_NAMES[mode]),
    );
    const plainest = [64, 32, 16].map((bits) => modes.find((mode) => bitsOf(MODE_NAMES[mode]) === bits));
    return formsOf(row).filter(({ mode }) => plainest.includes(mode));
  }

  /** Of a row's instruction the plainest form, and those that most often run other code: on other formats, the widest, the last. */
  sentinelsOf(row: Row): readonly Form[] {
    const routine = routineOf(row);
    const known = this.sentinels.get(routine);
    if (known) return known;
    const all = relativesOf(row)
      .filter((other) => routineOf(other) === routine)
      .map((other) => this.formsOf(other).sort((a, b) => costOf(a) - costOf(b)))
      .filter((forms) => forms.length > 0);
    const widest = all.flat().find((form) => form.size === 8 && !(form.row.rules & UNIT));
    const plainest = all.map(([form]) => form);
    const bySource = plainest.filter(
      (form, at) => plainest.findIndex((other) => other.row.takes === form.row.takes) === at,
    );
    const chosen = [...new Set([...bySource, ...(widest ? [widest] : []), ...plainest.slice(-1)])];
    this.sentinels.set(routine, chosen);
    return chosen;
  }

  /** A system instruction gets the innermost ring, and the control state that it needs. */
  private profileFor(row: Row): Profile {
    const { limits, profiles } = this;
    const system = demandsOf(row).system || (row.rules & Rule.Privileged) !== 0;
    const plain = { ...limits, cpls: [Math.max(...limits.cpls)], fsGsBase: false, control: false, ops: [] };
    const profile =
      profiles.get(system) ?? new Profile(system ? { ...limits, cpls: [Math.min(...limits.cpls)] } : plain);
    profiles.set(system, profile);
    return profile;
  }

  private draw(form: Form): Reference[] {
    const { comparison } = this;
    const generator = new CaseGenerator(new Random(form.id), this.profileFor(form.row));
    const runs: Reference[] = [];
    for (let draws = 0; draws < this.size * DRAWS_A_CASE && runs.length < this.size; draws++) {
      const { testCase } = generator.generate(form);
      const flags = (testCase.initial.regs.rflags ?? 2n) & ~BigInt(Flag.Trap | Flag.Direction | Flag.Resume);
      const calm: Case = { ...withRegisters(testCase, { rflags: flags }), host: undefined };
      const run = calm.steps === 1 ? comparison.referee.run(calm) : undefined;
      if (run && !comparison.obstacle(run) && isPlain(run, form)) runs.push(run);
    }
    return runs;
  }

  /** A crash or hang tells nothing here, and is dear where it costs a process. So there one case goes ahead of the rest. */
  private async take(form: Form): Promise<(Judged | Agreed)[]> {
    const { comparison } = this;
    const runs = this.draw(form);
    const ahead = await comparison.judge(runs.splice(0, comparison.exact ? runs.length : 1));
    if (ahead[0]?.verdict.kind === 'crash' || ahead[0]?.verdict.kind === 'hang') return [];
    return [...ahead, ...(await comparison.judge(runs))].flatMap((judged, place): (Judged | Agreed)[] => {
      const { verdict } = judged;
      return verdict.kind === 'agreed' ? [{ place, verdict }] : verdict.kind === 'mismatch' ? [judged] : [];
    });
  }

  private async answers(form: Form): Promise<readonly (Judged | Agreed)[]> {
    const answers = this.known.get(form.id) ?? (await this.take(form));
    this.known.set(form.id, answers);
    return answers;
  }

  async mismatches(form: Form): Promise<Judged[]> {
    return (await this.answers(form)).filter((answer) => 'run' in answer);
  }

  /** Dearer than `mismatches`, though the target is not asked again. */
  async cases(form: Form): Promise<Judged[]> {
    let runs: Reference[] | undefined;
    return (await this.answers(form)).map((answer) => {
      if ('run' in answer) return answer;
      runs ??= this.draw(form);
      return { run: runs[answer.place], verdict: answer.verdict };
    });
  }

  /** `shows` is asked about the mismatches alone. */
  async showing(form: Form, shows: (judged: Judged) => boolean): Promise<Showing> {
    const judged = await this.answers(form);
    const wrong = (await this.mismatches(form)).filter(shows);
    const [example] = wrong;
    if (judged.length * 3 < this.size) return { example, rate: 'unknown' };
    if (wrong.length * COMMON_ONE_IN < judged.length) return { example, rate: example ? 'rare' : 'never' };
    return { example, rate: wrong.length * 4 >= judged.length * 3 ? 'always' : 'common' };
  }
}
