import type { Random } from '../engine/random.js';

/** How often each of some numbered choices has led to a case that the target answered. */
export class Odds {
  private readonly tried: Float64Array;
  private readonly answered: Float64Array;
  /** Negative where it has to be worked out again. */
  private readonly weights: Float64Array;

  /** A choice's weight is its rate of answers to the power of `steepness`, and at least `floor`. */
  constructor(
    choices: number,
    private readonly steepness: number,
    private readonly floor = 0,
  ) {
    this.tried = new Float64Array(choices);
    this.answered = new Float64Array(choices);
    this.weights = new Float64Array(choices).fill(1);
  }

  note(choice: number, answered: boolean): void {
    this.tried[choice]++;
    if (answered) this.answered[choice]++;
    if (this.answered[choice] !== this.tried[choice]) this.weights[choice] = -1;
  }

  wasAnswered(choice: number): boolean {
    return this.answered[choice] > 0;
  }

  rate(choice: number): number {
    return (this.answered[choice] + 1) / (this.tried[choice] + 1);
  }

  /** 1 for a choice that is new or always answered. One that never is fades quickly, but not to nothing. */
  weight(choice: number): number {
    const { weights } = this;
    if (weights[choice] < 0) weights[choice] = Math.max(this.floor, this.rate(choice) ** this.steepness);
    return weights[choice];
  }

  /** Fills `table` with the choices of `plain`, each as often as its weight says. Returns their mean weight. */
  resample(plain: Int32Array, table: Int32Array, random: Random): number {
    let total = 0;
    for (let at = 0; at < plain.length; at++) total += this.weight(plain[at]);
    const stride = total / table.length;
    let ahead = (stride * random.below(0x400)) / 0x400;
    for (let at = 0, filled = 0; at < plain.length; at++) {
      for (ahead -= this.weight(plain[at]); ahead < 0 && filled < table.length; ahead += stride)
        table[filled++] = plain[at];
    }
    return total / Math.max(plain.length, 1);
  }
}
