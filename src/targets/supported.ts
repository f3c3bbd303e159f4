import type { Case } from '../case/case.js';
import { Changes } from '../case/changes.js';
import { isUncompared } from '../case/compare-flat.js';
import { FlatCase, NONE } from '../case/flat.js';
import { applyOverrides } from '../case/machine.js';
import type { Referee } from '../harness/referee.js';
import type { Reference, Trail } from '../harness/reference.js';
import { Cr0, Cr4, Flag, MODE_NAMES, Mode, Seg, Vector, Xcr0 } from '../x86/architecture.js';
import { SegmentWord, segmentWord, Word } from '../x86/state.js';
import { byRow } from '../x86/tables/by-row.js';
import { OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { secondExtension } from '../x86/tables/second-extension.js';
import { isAvxEnabled } from '../x86/vectors.js';
import { type Capabilities, mostSteps, STATE_GROUPS, type StateGroup } from './target.js';

const DEBUG_FLAGS = Flag.Trap | Flag.Resume;
const BASES = [Seg.Fs, Seg.Gs].map((seg) => segmentWord(seg) + SegmentWord.Base);

function groupOf(word: number, long: boolean): StateGroup | undefined {
  const register = word & ~1;
  if (word < Word.Segments || register === Word.Cpl) return undefined;
  if (word < Word.Cr0) return long && BASES.includes(register) ? 'fs-gs-base' : 'segments';
  if (word >= Word.YmmHigh) return word < Word.St ? 'ymm' : 'x87';
  return word >= Word.Xmm || register === Word.Mxcsr ? 'xmm' : 'control';
}

type RowGroup = 'x87' | 'ymm';

/** The group without which a row has no meaning, even where it changes nothing. */
export function groupNeededBy({ rules }: Row): RowGroup | undefined {
  if (rules & (Rule.X87 | Rule.Mmx)) return 'x87';
  return rules & Rule.Avx ? 'ymm' : undefined;
}

/** The bits of the starting machine that a target flips to run a group's instructions, as any system does. */
export const ENABLING: readonly { group: RowGroup; word: Word; bits: number }[] = [
  { group: 'x87', word: Word.Cr0, bits: Cr0.NumericError | Cr0.MonitorCoprocessor },
  { group: 'ymm', word: Word.Cr4, bits: Cr4.OsXsave },
  { group: 'ymm', word: Word.Xcr0, bits: Xcr0.Sse | Xcr0.Avx },
];

const ENABLING_BY_WORD = Array.from({ length: Word.Count }, (_, word) => ENABLING.find((each) => each.word === word));

function isLegacyVector({ row }: { row: Row }): boolean {
  return (row.rules & (Rule.Sse | Rule.Mmx | Rule.X87)) !== 0 && !(row.rules & Rule.Xsave);
}

function usesControlRegister({ instructions, vector }: Trail): boolean {
  return instructions.some(
    ({ row }, step) =>
      (vector === NONE || step < instructions.length - 1) &&
      row.operands.some(({ kind }) => kind === OperandKind.Control || kind === OperandKind.Debug),
  );
}

/** What a target's capabilities allow, laid out for quick asking. */
export class Support {
  private readonly modes: boolean[];
  /** A bit for each privilege level. */
  private readonly levels: number;
  /** Why the target cannot run a row, or nothing. */
  private readonly missingExtension: (row: Row) => string;
  private readonly start = new FlatCase();
  private readonly end = new Changes();
  private readonly allState: boolean;
  private readonly control: boolean;
  private readonly absent: boolean;
  private readonly x87: boolean;
  private readonly ymm: boolean;
  /** For each word of state, its group if the target lacks that: outside 64-bit mode, and in it. */
  private readonly lacking: (StateGroup | undefined)[][];

  constructor(private readonly capabilities: Capabilities) {
    const { modes, cpls, extensions, state } = capabilities;
    const has = (group?: StateGroup): boolean =>
      !group || state.includes(group) || (group === 'fs-gs-base' && state.includes('segments'));
    this.modes = MODE_NAMES.map((name) => modes.includes(name));
    this.levels = cpls.reduce((bits, cpl) => bits | (1 << cpl), 0);
    this.missingExtension = byRow((row) => {
      const isMissing = (name: string): boolean => name !== 'base' && extensions?.includes(name) === false;
      const missing = [row.extension, secondExtension(row)].find(isMissing);
      return missing ? `target lacks extension ${missing}` : '';
    });
    this.allState = STATE_GROUPS.every(has);
    this.x87 = has('x87');
    this.ymm = has('ymm');
    this.control = has('control');
    this.absent = has('absent');
    this.lacking = [false, true].map((long) =>
      Array.from({ length: Word.Count }, (_, word) => (has(groupOf(word, long)) ? undefined : groupOf(word, long))),
    );
  }

  private has(group: RowGroup): boolean {
    return group === 'x87' ? this.x87 : this.ymm;
  }

  /** An enabling bit or an upper half that the target lacks does no harm to instructions that never look at it. */
  private isHarmless({ instructions }: Trail, word: number, flipped: number): boolean {
    if (word >= Word.YmmHigh && word < Word.St) return instructions.every(isLegacyVector);
    const enabling = ENABLING_BY_WORD[word];
    if (!enabling || (word === Word.Xcr0 ? flipped !== enabling.bits : flipped & ~enabling.bits)) return false;
    return (
      this.has(enabling.group) ||
      instructions.every(({ row }) => row.rules & (Rule.Sse | Rule.Optional) && !(row.rules & Rule.Xsave))
    );
  }

  private missingState(trail: Trail, start: FlatCase, end: Changes, vector: number): StateGroup | undefined {
    const lacking = this.lacking[Number(start.mode === Mode.Long64)];
    const { pairs, length } = start.changes;
    for (let at = 0; at < length; at += 2)
      if (lacking[pairs[at]] && !this.isHarmless(trail, pairs[at], pairs[at + 1])) return lacking[pairs[at]];
    for (let step = 0; step < trail.instructions.length; step++) {
      const group = groupNeededBy(trail.instructions[step].row);
      if (group && !this.has(group)) return group;
      if (group === 'ymm' && !this.control && !isAvxEnabled(trail.before)) return 'control';
    }
    let flags = trail.before[Word.Rflags];
    for (let at = 0; at < end.length; at += 2) {
      const word = end.pairs[at];
      // `fxrstor` loads the x87 too, which is not compared where the case leaves that alone.
      if (lacking[word] && word < Word.St && !isUncompared(word, vector)) return lacking[word];
      if (word === Word.Rflags) flags |= end.pairs[at + 1];
    }
    if (this.control) return undefined;
    return flags & DEBUG_FLAGS || (start.cpl === 0 && usesControlRegister(trail)) ? 'control' : undefined;
  }

  /** Why the target cannot be held to a run with this start and these changes, as a short phrase to count skips by. */
  lackFor(trail: Trail, start: FlatCase, end: Changes, vector = trail.vector): string | undefined {
    const { steps, instructions } = trail;
    const { mode, cpl } = start;
    if (!this.modes[mode]) return `target lacks mode ${MODE_NAMES[mode]}`;
    if (mode !== Mode.Real && mode !== Mode.V86 && !((this.levels >> cpl) & 1)) return `target lacks ring ${cpl}`;
    if (steps === 0) return 'no whole instruction';
    if (steps > mostSteps(this.capabilities)) return 'too many steps for the target';
    for (let step = 0; step < instructions.length; step++) {
      const reason = this.missingExtension(instructions[step].row);
      if (reason !== '') return reason;
    }
    if (vector === Vector.PageFault && trail.hasAbsent && !this.absent) return 'target lacks absent pages';
    const group = this.allState ? undefined : this.missingState(trail, start, end, vector);
    return group && `target lacks ${group} state`;
  }

  /** The same for a case, whose own `final` counts if it has one. */
  lack(run: Reference): string | undefined {
    const { testCase, before } = run;
    const final = testCase.final ?? run.final;
    const after = final ? applyOverrides(before.slice(), final) : before;
    this.start.setState(before, MODE_NAMES.indexOf(testCase.mode));
    return this.lackFor(run, this.start, this.end.between(before, after), final?.exception?.vector ?? NONE);
  }

  /** A target that declares everything is asked without a run of the core. */
  lackOfCase(testCase: Case, referee: Referee): string | undefined {
    const { modes, cpls, maxSteps, extensions } = this.capabilities;
    const { mode, cpl, steps } = testCase;
    const whole = !extensions && this.allState;
    if (whole && modes.includes(mode) && cpls.includes(cpl) && steps > 0 && steps <= maxSteps) return undefined;
    return this.lack(referee.run(testCase));
  }
}
