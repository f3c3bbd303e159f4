import type { FlatCase } from '../case/flat.js';
import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { lastInstruction } from '../harness/reference.js';
import type { UnjudgedMaker } from '../input/unjudged.js';
import type { FlatResult } from '../targets/flat.js';
import { type Finding, spottedIn } from '../triage/finding.js';
import type { UnjudgedTriager } from '../triage/unjudged.js';
import { groupOf, type LastInstruction, unjudgedCause } from '../triage/unjudged-causes.js';
import type { Entry } from './compared-batch.js';
import type { Steering } from './steering.js';

/** One input in this many is made to be unjudged: as a rule, and while such inputs reach new code in the target. */
const ONE_IN = { plain: 32, paying: 3 };
/** How many inputs one that reached new code pays for, and how many can be paid for in advance. */
const PAYS_FOR = 2048;
const MOST_PAID = 1 << 17;
const FREE_FAILURES = 4;
const RAREST = 10_000;

/** How often the cases of each name have gone wrong. Those that often do are sent ever more rarely. */
class Failures {
  private readonly counts = new Map<string, { sent: number; failed: number }>();

  /** A name is left alone while under one in `tolerated` of its cases fail. */
  constructor(
    private readonly tolerated: number,
    private readonly weightOfHang: number,
  ) {}

  note(name: string, failed: boolean, hung: boolean): void {
    const count = this.counts.get(name) ?? { sent: 0, failed: 0 };
    if (count.sent++ === 0) this.counts.set(name, count);
    count.failed += hung ? this.weightOfHang : Number(failed);
  }

  odds(name: string): number {
    const count = this.counts.get(name);
    if (!count || count.failed * this.tolerated <= count.sent) return 1;
    return Math.min(RAREST, Math.ceil((count.failed / FREE_FAILURES) ** 2));
  }
}

/** The search's share in what cannot be compared: when to make it, whether to send it, and what came of it. */
export class UnjudgedStage {
  private paid = 0;
  private readonly mnemonics = new Failures(256, 100);
  /** One bad instruction must not keep the search from the rest of its extension. */
  private readonly groups = new Failures(16, 16);

  constructor(
    private readonly triager: UnjudgedTriager,
    private readonly maker: UnjudgedMaker,
    private readonly steering: Steering,
    private readonly random: Random,
  ) {}

  /** Now and then makes the next input in the draft, and says whether it did. */
  makes(): boolean {
    if (this.maker.isEmpty || !this.random.oneIn(this.paid > 0 ? ONE_IN.paying : ONE_IN.plain)) return false;
    if (this.paid > 0) this.paid--;
    this.maker.next();
    return true;
  }

  reachedNewCode(): void {
    this.paid = Math.min(MOST_PAID, this.paid + PAYS_FOR);
  }

  /** Fills `start` from an input whose last of `steps` instructions cannot be compared, if that is to be sent. */
  prepare(start: FlatCase, input: Uint8Array, steps: number, mutated: boolean): LastInstruction | undefined {
    const { sender } = this.triager;
    if (!sender.prepare(input, steps, start)) return undefined;
    const { row, mnemonic, bytes } = lastInstruction(sender.trail);
    // Also for stored inputs: those that the core's coverage has kept may break the target at every start.
    const odds = Math.max(this.mnemonics.odds(mnemonic), this.groups.odds(groupOf(row)));
    if ((odds > 1 && !this.random.oneIn(odds)) || (mutated && this.steering.avoids(sender.trail))) return undefined;
    return { row, mnemonic, length: bytes.length };
  }

  /** Gives the entry the run that was prepared last. */
  fill(entry: Entry, draft: Draft): void {
    const { trail, used } = this.triager.sender;
    entry.takeRun(trail, draft, used);
  }

  /** The work that bins the answer, if it is wrong. That needs the target to itself. */
  conclude(entry: Entry, last: LastInstruction, result: FlatResult): (() => Promise<Finding | undefined>) | undefined {
    const { triager } = this;
    const start = entry.start();
    const cause = unjudgedCause(start, last, result);
    const hung = result.outcome?.kind === 'hang';
    this.mnemonics.note(last.mnemonic, cause !== undefined, hung);
    this.groups.note(groupOf(last.row), cause !== undefined, hung);
    if (!cause) return undefined;
    const [input, alone] = [entry.input(), start.steps === 1];
    return async () => {
      const known = alone ? triager.familiar(cause, last.mnemonic) : undefined;
      const examination = known ? undefined : await triager.examine(input);
      return known ?? (examination && spottedIn(examination)?.finding);
    };
  }
}
