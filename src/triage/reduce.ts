import type { Case } from '../case/case.js';
import { lastInstruction, type Reference } from '../harness/reference.js';
import { NO_ROW } from '../x86/tables/index.js';
import { Rule } from '../x86/tables/row.js';
import { type Comparison, type Judged, type Verdict, wentWrong } from './comparison.js';
import * as simplify from './simplify.js';
import { isSameKind, type Symptom, symptomOf } from './symptom.js';
import { profileOf } from './traits.js';

/** What a candidate must keep, besides going wrong in the same way. */
export enum Keeps {
  Nothing,
  /** Its last instruction is of the same family, and is valid or not as before. */
  Instruction,
  /** Also its operand size, and the rule behind its fault. */
  Meaning,
  /** Also the addresses that it touches, so that it stays on memory that any target can map. */
  Addresses,
}

export type Pass = readonly [simplify.Simplifier, Keeps];

const PASSES: readonly Pass[] = [
  [simplify.dropInstruction, Keeps.Instruction],
  [simplify.dropPrefix, Keeps.Instruction],
  [simplify.dropSurroundings, Keeps.Instruction],
  [simplify.plainerOperand, Keeps.Instruction],
  [simplify.maskCount, Keeps.Instruction],
  [simplify.plainerMachine, Keeps.Meaning],
  [simplify.plainerFlags, Keeps.Instruction],
  [simplify.plainerRegisters, Keeps.Addresses],
  [simplify.plainerMemory, Keeps.Addresses],
];

/** Every run that still hangs costs the whole timeout. */
const STEPS_FOR_HANG = 2;
const STEPS_AT_MOST = 200;
const BATCH = 6;

function fingerprint(run: Reference, keeps: Keeps): string {
  if (keeps === Keeps.Nothing) return '';
  const { instructions, accesses, check } = run;
  const last = lastInstruction(run);
  // Without its 66 an SSE instruction is one of MMX, with the same name and faults of its own.
  const parts: unknown[] = [profileOf(last).family, last.row === NO_ROW, last.row.rules & Rule.Mmx];
  if (keeps >= Keeps.Meaning) parts.push(last.operandSize, check, instructions.length);
  if (keeps >= Keeps.Addresses) parts.push(accesses[0]?.start);
  return parts.join();
}

/** Whether `next` is of the same kind as `first`, and for a crash the same error in the same function. */
export function endsAlike(first: Verdict, next: Verdict): boolean {
  if (first.kind !== 'crash') return next.kind === first.kind;
  return next.kind === 'crash' && next.error === first.error && next.frames[0]?.function === first.frames[0]?.function;
}

export function goesWrongAlike(first: Verdict, next: Verdict): boolean {
  if (first.kind === 'mismatch')
    return next.kind === 'mismatch' && next.breach === first.breach && isSameKind(symptomOf(first), symptomOf(next));
  return first.kind === 'unimplemented-op' ? next.kind === first.kind && next.op === first.op : endsAlike(first, next);
}

function hasSymptom({ verdict }: Judged, kind: Symptom['kind']): boolean {
  return verdict.kind === 'mismatch' && !verdict.breach && symptomOf(verdict).kind === kind;
}

/** The last instruction of a case by itself, from the state that the core was in by then. */
export async function alone(judged: Judged, comparison: Comparison): Promise<Judged | undefined> {
  if (judged.run.steps === 1) return judged;
  const [rest] = simplify.dropInstruction(judged.run);
  const [last] = await comparison.judgeAny(
    rest?.steps === 1 ? simplify.possibleAmong([rest], judged.run.testCase) : [],
  );
  return last;
}

/** Cuts a case that goes wrong down to what it needs. */
export class Reducer {
  private stepsLeft: number;
  /** The first candidate for a wrong result that was passed over for having only wrong flags. */
  private onlyFlags: Judged | undefined;

  /** `keeps` says whether a candidate still goes wrong in the way that matters, if its symptom does not. */
  constructor(
    private readonly comparison: Comparison,
    public best: Judged,
    private readonly passes = PASSES,
    private readonly keeps?: (judged: Judged) => boolean,
  ) {
    this.stepsLeft = best.verdict.kind === 'hang' ? STEPS_FOR_HANG : STEPS_AT_MOST;
  }

  /** Takes the first candidate that keeps what it must, and that `accepts` its verdict. */
  private async adopt(
    candidates: Iterable<Case>,
    keeps: Keeps,
    accepts: (judged: Judged) => boolean,
  ): Promise<boolean> {
    const wanted = fingerprint(this.best.run, keeps);
    const { referee } = this.comparison;
    // A mismatch is cheap to repeat, so a few candidates share one round trip. A crash or hang is not.
    const size = this.best.verdict.kind === 'mismatch' ? BATCH : 1;
    const iterator = simplify.possibleAmong(candidates, this.best.run.testCase);
    while (this.stepsLeft > 0) {
      const batch: Reference[] = [];
      while (batch.length < size) {
        const { done, value } = iterator.next();
        if (done) break;
        const run = referee.runIfBrief(value);
        if (run && !this.comparison.obstacle(run) && fingerprint(run, keeps) === wanted) batch.push(run);
      }
      if (batch.length === 0) break;
      const found = (await this.comparison.judge(batch)).find(accepts);
      if (!found) continue;
      this.best = found;
      this.stepsLeft--;
      return true;
    }
    return false;
  }

  private readonly alike = (judged: Judged): boolean => {
    if (this.keeps) return this.keeps(judged);
    if (goesWrongAlike(this.best.verdict, judged.verdict)) return true;
    if (hasSymptom(this.best, 'result') && hasSymptom(judged, 'flags')) this.onlyFlags ??= judged;
    return false;
  };

  /** Ends the case at the first instruction after which anything is wrong. */
  async cutAtFirstError(isWrong = ({ verdict }: Judged) => wentWrong(verdict)): Promise<void> {
    await this.adopt(simplify.startsOf(this.best.run.testCase), Keeps.Nothing, isWrong);
  }

  /** `passes` limits the work to the first few ways to simplify. */
  async simplify(passes = this.passes.length): Promise<void> {
    for (let before = -1; before !== this.stepsLeft; ) {
      before = this.stepsLeft;
      for (const [simplifier, keeps] of this.passes.slice(0, passes)) {
        while (await this.adopt(simplifier(this.best.run), keeps, this.alike));
      }
    }
  }

  /** Tries the same memory operand under a plain `mov`, and says whether that still goes wrong. */
  async takeInstructionAway(): Promise<boolean> {
    const { run } = this.best;
    const moves = simplify.asPlainMoves(run).filter((move) => run.referee.run(move).check === run.check);
    return this.adopt(moves, Keeps.Nothing, this.alike);
  }

  /** Simplifies, and for a mismatch tries without its instruction. */
  async reduce(passes?: number): Promise<void> {
    await this.simplify(passes);
    if (this.best.verdict.kind === 'mismatch' && (await this.takeInstructionAway())) await this.simplify();
  }

  /** The first release took wrong flags for a wrong result. Accept files hold the id of the case that it came to that way. */
  async asFirstReleased(): Promise<Judged | undefined> {
    if (!this.onlyFlags) return undefined;
    const reducer = new Reducer(this.comparison, this.onlyFlags, this.passes);
    await reducer.reduce();
    return reducer.best;
  }
}
