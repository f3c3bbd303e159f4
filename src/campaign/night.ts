/** How one target's turn ended: it used its time, or the night was called off, or it failed. */
export type TurnEnd = 'done' | 'interrupted' | 'failed';

export interface Night<Target> {
  targets: readonly Target[];
  ms: number;
  now(): number;
  turn(target: Target, ms: number): Promise<TurnEnd>;
}

/** Time that is left over is handed out again only if it is this much of the night. */
const WORTH_A_ROUND = 0.1;

/** Gives each target at least an equal share of the night. What a failed one leaves goes to the others. */
export async function shareNight<Target>({ targets, ms, now, turn }: Night<Target>): Promise<void> {
  const end = now() + ms;
  for (let round = targets, left = ms; round.length > 0 && left >= ms * WORTH_A_ROUND; left = end - now()) {
    const sound: Target[] = [];
    for (const [at, target] of round.entries()) {
      const ended = await turn(target, Math.max(left / round.length, (end - now()) / (round.length - at)));
      if (ended === 'interrupted') return;
      if (ended === 'done') sound.push(target);
    }
    round = sound.length < round.length ? sound : [];
  }
}
