import type { Random } from '../engine/random.js';

/** What is kept for a choice. With a table for each, a form would cost three cache misses. */
enum Field {
  Tried,
  Answered,
  /** Negative where it has to be worked out again. */
  Weight,
  Count = 4,
}

/** How often each of some numbered choices has led to a case that the target answered. */
export class Odds {
  private readonly table: Float64Array;

  /** A choice's weight is its rate of answers to the power of `steepness`, and at least `floor`. */
  constructor(
    choices: number,
    private readonly steepness: number,
    private readonly floor = 0,
  ) {
    this.table = new Float64Array(choices * Field.Count);
    for (let at = Field.Weight; at < this.table.length; at += Field.Count) this.table[at] = 1;
  }

  note(choice: number, answered: boolean): void {
    const { table } = this;
    const at = choice * Field.Count;
    table[at + Field.Tried]++;
    if (answered) table[at + Field.Answered]++;
    if (table[at + Field.Answered] !== table[at + Field.Tried]) table[at + Field.Weight] = -1;
  }

  wasAnswered(choice: number): boolean {
    return this.table[choice * Field.Count + Field.Answered] > 0;
  }

  rate(choice: number): number {
    const at = choice * Field.Count;
    return (this.table[at + Field.Answered] + 1) / (this.table[at + Field.Tried] + 1);
  }

  /** 1 for a choice that is new or always answered. One that never is fades quickly, but not to nothing. */
  weight(choice: number): number {
    const { table } = this;
    const at = choice * Field.Count + Field.Weight;
    if (table[at] < 0) table[at] = Math.max(this.floor, this.rate(choice) ** this.steepness);
    return table[at];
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
