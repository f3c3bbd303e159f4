import type { Row } from './row.js';

/** Remembers a fact about each row, for code that asks at every step. */
export function byRow<Fact>(workOut: (row: Row) => Fact): (row: Row) => Fact {
  const facts: (Fact | undefined)[] = [];
  const learn = (row: Row, at: number): Fact => {
    while (facts.length <= at) facts.push(undefined);
    facts[at] = workOut(row);
    return facts[at];
  };
  return (row) => {
    const at = row.index + 1;
    return (at < facts.length ? facts[at] : undefined) ?? learn(row, at);
  };
}
