import { messageOf, UsageError } from '../platform/errors.js';
import type { Judged } from '../triage/comparison.js';
import type { Examiner } from '../triage/examiner.js';
import { type Finding, isBug, isMissingWork, type Spotted } from '../triage/finding.js';
import type { SpottedInput } from '../triage/self-findings.js';
import { DOUBTED } from '../triage/triager.js';
import type { Steering } from './steering.js';
import { countReason, countWaived } from './update.js';
import type { UpdateBuffer } from './update-buffer.js';

/** An input that went wrong, and the work that bins it. */
export interface Suspect {
  input: Uint8Array;
  /** It is saved before that work starts. */
  isBug: boolean;
  triage(): Promise<Finding | undefined>;
}

/** Takes what went wrong to its bins. A bug is saved before it is minimised, and stored only once it has reproduced. */
export class FindingStage {
  constructor(
    private readonly examiner: Examiner,
    private readonly updates: UpdateBuffer,
    private readonly steering: Steering,
  ) {}

  /** A fault of our own in the triage of one input must not cost the night. The input stays saved, and the summary tells. */
  private async survive(input: Uint8Array, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (error instanceof UsageError || !this.updates.leaveSaved(input, messageOf(error))) throw error;
    }
  }

  private async enter(input: Uint8Array, finding: Finding): Promise<void> {
    const { updates } = this;
    const { cause, mnemonic } = finding;
    this.steering.note(cause);
    if (!updates.wants(finding)) return void updates.count(cause, mnemonic);
    const proven = await this.examiner.findingOf(input, { cause, mnemonic, finding });
    if (proven) updates.keep(proven, updates.count(proven.cause, mnemonic));
  }

  /** Counts a mismatch that needs no triage, and says whether it is one. */
  countsAsHabit(judged: Judged): boolean {
    const habit = this.examiner.triager?.habitIn(judged);
    if (habit) this.updates.count(habit.cause, habit.mnemonic);
    return habit !== undefined;
  }

  /** Bins a case that a comparison has judged, and counts it if it comes to no finding. It needs the target to itself. */
  async findingOf(judged: Judged): Promise<Finding | undefined> {
    const triaged = await this.examiner.triager?.triage(judged);
    const { update } = this.updates;
    if (!triaged) countReason(update.vendorDifferences, DOUBTED);
    else if (Array.isArray(triaged)) countWaived(update, triaged);
    else return triaged;
    return undefined;
  }

  async triage(suspects: readonly Suspect[]): Promise<void> {
    if (suspects.length === 0) return;
    const bugs = suspects.filter((suspect) => suspect.isBug).map(({ input }) => input);
    await this.updates.afterSaving(bugs, async () => {
      for (const { input, triage } of suspects) {
        await this.survive(input, async () => {
          const finding = await triage();
          if (finding) await this.enter(input, finding);
        });
      }
    });
  }

  private keep({ cause }: Spotted, finding: Finding | undefined): void {
    const { updates } = this;
    if (finding) updates.keep(finding, finding.cause.id === cause.id || updates.count(finding.cause, finding.mnemonic));
  }

  /** Makes the reproducers of findings in the core that have been counted. */
  async reproduce(inputs: readonly SpottedInput[]): Promise<void> {
    const { examiner, updates } = this;
    const missing = inputs.filter(({ spotted }) => isMissingWork(spotted.cause.kind));
    for (const { input, spotted } of inputs.filter((each) => !missing.includes(each))) {
      await updates.afterSaving(isBug(spotted.cause.kind) ? [input] : [], async () =>
        this.keep(spotted, await examiner.findingOf(input, spotted)),
      );
    }
    if (missing.length === 0) return;
    await updates.afterSaving([], async () => {
      for (const [at, finding] of (await examiner.findingsOf(missing)).entries())
        this.keep(missing[at].spotted, finding);
    });
  }

  /** Bins an input that was saved before it could be minimised, or that stalled a worker. */
  async examine(input: Uint8Array, counts: number): Promise<void> {
    const { updates } = this;
    await updates.afterSaving([input], () =>
      this.survive(input, async () => {
        const finding = await this.examiner.finding(input);
        if (finding) updates.keep(finding, updates.count(finding.cause, finding.mnemonic, counts));
      }),
    );
  }
}
