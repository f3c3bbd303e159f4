import { ComparisonLog } from '../engine/comparison-log.js';
import { type CoreProgram, loadTracing } from '../harness/core-program.js';
import { Harness } from '../harness/harness.js';
import type { OpName } from '../x86/ops.js';
import type { Hint, Hints } from './hints.js';

/** Loading and warming the traced core would halve the speed of these first runs, in which most faults show without it. */
export const UNTRACED_RUNS = 1 << 15;

/** Gives hints the comparisons of a copy of the core. It has a load of its own, so that untraced runs pay nothing. */
export class CoreTracer {
  private readonly log = new ComparisonLog();
  private harness: Harness | undefined;
  private runs = 0;
  private readonly waiting: Uint8Array[] = [];

  constructor(
    private readonly program: CoreProgram,
    private readonly without: readonly OpName[],
    private readonly maxSteps: number,
    private readonly hints: Hints,
    private readonly usedInput: () => Uint8Array,
  ) {}

  private trace(input: Uint8Array, hint?: Hint): void {
    this.harness ??= new Harness(loadTracing(this.program, this.log), { without: this.without });
    this.log.start();
    this.harness.runInput(input, input.length, this.maxSteps);
    this.hints.learn(input, this.log.stop(), hint);
  }

  /** Hears of an input that the copy has just run to its end. Another form of the same code makes the same comparisons. */
  ran(hasNewEdge: boolean, hint: Hint | undefined): void {
    if (++this.runs <= UNTRACED_RUNS) {
      if (hasNewEdge) this.waiting.push(this.usedInput());
    } else if (this.hints.wantsTrace(hasNewEdge, hint)) this.trace(this.usedInput(), hint);
    else if (!this.hints.isOverdrawn) {
      const early = this.waiting.shift();
      if (early) this.trace(early);
    }
  }
}
