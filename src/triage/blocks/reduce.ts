import { NONE } from '../../case/flat.js';
import type { Block, BlockStepper } from '../../harness/blocks/block.js';
import type { Reference } from '../../harness/reference.js';
import { impossibilities } from '../../input/possible.js';
import type { Comparison, Judged, Verdict } from '../comparison.js';
import { endsAlike } from '../reduce.js';
import * as shorter from './shorter.js';

export interface JudgedBlock extends Judged {
  block: Block;
}

const OF_CODE = [shorter.withoutEnd, shorter.withoutStart, shorter.withoutLine, shorter.withResultGiven];
const OF_STATE = [shorter.plainerStart, shorter.plainerData];
/** Each block that still hangs costs the whole timeout, and each that still crashes a start of the target. */
const MOST_ADOPTED: Partial<Record<Verdict['kind'], number>> = { hang: 2, crash: 40 };
/** Short mismatches are cheap to repeat, so candidates of about this many steps share a round trip. */
const STEPS_IN_BATCH = 64;

function takesSameWay(one: Reference, other: Reference): boolean {
  const sameAccess = ({ start }: Reference['accesses'][number], at: number): boolean =>
    start === other.accesses[at]?.start;
  return one.steps === other.steps && one.vector === other.vector && one.accesses.every(sameAccess);
}

/** Cuts a block down to the fewest lines and turns that still go wrong. Each candidate is run to its end. */
export class BlockReducer {
  private left: number;

  constructor(
    private readonly comparison: Comparison,
    private readonly stepper: BlockStepper,
    public best: JudgedBlock,
  ) {
    this.left = MOST_ADOPTED[best.verdict.kind] ?? Number.POSITIVE_INFINITY;
  }

  private runOf(block: Block): Reference | undefined {
    const { comparison, best } = this;
    if (impossibilities(block.start) & ~impossibilities(best.block.start)) return undefined;
    const testCase = this.stepper.caseOf(block);
    const run = testCase && comparison.referee.runIfBrief(testCase);
    return run && !comparison.obstacle(run) ? run : undefined;
  }

  /** The candidates that `fit` and go wrong as the best does. */
  async *showing(candidates: Iterable<Block>, fits: (run: Reference) => boolean): AsyncGenerator<JudgedBlock> {
    const { verdict } = this.best;
    const iterator = candidates[Symbol.iterator]();
    for (let done = false; !done; ) {
      const batch: { block: Block; run: Reference }[] = [];
      for (let steps = 0; steps < (verdict.kind === 'mismatch' ? STEPS_IN_BATCH : 1) && !done; ) {
        const next = iterator.next();
        done = next.done === true;
        const run = next.done ? undefined : this.runOf(next.value);
        if (!run || !fits(run)) continue;
        batch.push({ block: next.value, run });
        steps += run.steps;
      }
      for (const [at, judged] of (await this.comparison.judge(batch.map(({ run }) => run))).entries())
        if (endsAlike(verdict, judged.verdict)) yield { ...judged, block: batch[at].block };
    }
  }

  /** A fault may go, but none may come. */
  private readonly keepsEnding = ({ vector }: Reference): boolean => vector === NONE || vector === this.best.run.vector;

  private async adopt(candidates: Iterable<Block>, fits = this.keepsEnding): Promise<boolean> {
    if (this.left === 0) return false;
    for await (const found of this.showing(candidates, fits)) {
      this.best = found;
      this.left--;
      return true;
    }
    return false;
  }

  private async apply(shortener: shorter.Shortener, fits?: (run: Reference) => boolean): Promise<void> {
    while (await this.adopt(shortener(this.best.block, this.best.run, this.stepper), fits));
  }

  private async fewestTurns(): Promise<void> {
    const counter = shorter.loopOf(this.best.block)?.counter;
    if (!counter) return;
    let [fewer, enough] = [0n, this.best.block.start.initial.regs[counter] ?? 0n];
    while (enough - fewer > 1n) {
      const turns = (fewer + enough) / 2n;
      if (await this.adopt([shorter.withValues(this.best.block, { [counter]: turns })])) enough = turns;
      else fewer = turns;
    }
  }

  /** Goes on until nothing more can be taken away, so that reducing the result again leaves it as it is. */
  async reduce(): Promise<JudgedBlock> {
    for (let before: JudgedBlock | undefined; before !== this.best; ) {
      before = this.best;
      await this.apply(shorter.withoutLoop);
      await this.fewestTurns();
      for (const shortener of OF_CODE) await this.apply(shortener);
      if (before !== this.best) continue;
      if (await this.adopt(shorter.withoutLineForLonger(this.best.block, this.best.run, this.stepper))) continue;
      for (const shortener of OF_STATE) await this.apply(shortener, (run) => takesSameWay(run, this.best.run));
    }
    return this.best;
  }
}
