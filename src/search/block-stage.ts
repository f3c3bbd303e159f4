import type { Random } from '../engine/random.js';
import { BlockGenerator } from '../harness/blocks/generator.js';
import { lower } from '../harness/lower.js';
import type { InstructionShape, Reference } from '../harness/reference.js';
import type { Profile } from '../input/profile.js';
import { blockTags } from '../triage/blocks/cause.js';
import { type Judged, wentWrong } from '../triage/comparison.js';
import { type Finding, isBug } from '../triage/finding.js';
import { formTag, profileOf } from '../triage/traits.js';
import type { Triager } from '../triage/triager.js';
import { waivedIn } from '../triage/waivers/waivers.js';
import type { FindingStage, Suspect } from './finding-stage.js';
import { STEERED_AWAY, type Steering } from './steering.js';
import { countReason, countWaived, NOT_IMPLEMENTED } from './update.js';
import type { UpdateBuffer } from './update-buffer.js';

/** Time is reckoned in ordinary cases, since no clock may steer a search. A block costs some, and more for its steps. */
const COST = { block: 16, step: 1 / 5 };
/** What an ordinary case earns for blocks. A target that is known to step has nothing between instructions to get wrong. */
const SHARE = { translating: 1 / 2, stepping: 1 / 128 };
/** The pipeline of ordinary cases stops for a batch of blocks, so they wait until this much is saved up. */
const BATCH_COST = 1024;
/** An instruction is kept out once this many blocks have come down to it, whatever its bin says that it needs. */
const MOST_BLAMED = 2;
const UNDEFINED = 'a block that cannot be compared whole';

export interface BlockParts {
  triager: Triager;
  profile: Profile;
  random: Random;
  steering: Steering;
  findings: FindingStage;
  updates: UpdateBuffer;
  /** The target is the core or the host CPU. */
  steps: boolean;
}

/** The search's share in blocks. They are made afresh each time, and none joins the corpus. It needs the target to itself. */
export class BlockStage {
  private readonly generator: BlockGenerator;
  private readonly blamed = new Map<string, number>();
  private credit = 0;

  constructor(private readonly parts: BlockParts) {
    const { random, profile, triager } = parts;
    this.generator = new BlockGenerator(random, profile, triager.comparison.referee, this.shuns);
  }

  private readonly shuns = (instruction: InstructionShape, check: string | undefined): boolean => {
    const { mnemonic, family, traits } = profileOf(instruction);
    if ((this.blamed.get(mnemonic) ?? 0) >= MOST_BLAMED) return true;
    const ending = check === undefined ? ['retires'] : ['faults', check];
    return this.parts.steering.hasBin(mnemonic, [family, formTag(instruction), ...traits, ...ending]);
  };

  /** Notes ordinary cases that have run. */
  earn(cases: number): void {
    if (!this.generator.isEmpty) this.credit += cases * (this.parts.steps ? SHARE.stepping : SHARE.translating);
  }

  get isDue(): boolean {
    return this.credit >= BATCH_COST;
  }

  private async triage(judged: Judged): Promise<Finding | undefined> {
    const finding = await this.parts.findings.findingOf(judged);
    if (finding && !finding.testCase.blockLength && !finding.testCase.final?.exception)
      this.blamed.set(finding.mnemonic, (this.blamed.get(finding.mnemonic) ?? 0) + 1);
    return finding;
  }

  /** Runs at most `most` new blocks, and says how many. They are made before `settle` frees the target, which works meanwhile. */
  async run(most: number, settle: () => Promise<void>): Promise<number> {
    const { triager, steering, findings, updates } = this.parts;
    const { update } = updates;
    const runs: Reference[] = [];
    let made = 0;
    for (; made < most && this.credit > 0; made++) {
      const run = this.generator.generate();
      this.credit -= COST.block + (run?.steps ?? 0) * COST.step;
      const obstacle = run ? triager.comparison.obstacle(run) : UNDEFINED;
      if (!run || obstacle) countReason(update.skipped, obstacle ?? UNDEFINED);
      else if (!steering.isIdle && steering.avoidsTags(blockTags(run))) countReason(update.skipped, STEERED_AWAY);
      else runs.push(run);
    }
    await settle();
    const suspects: Suspect[] = [];
    for (const judged of await triager.comparison.judge(runs)) {
      const { run, verdict } = judged;
      update.instructions += run.steps;
      countWaived(update, waivedIn(verdict));
      if (verdict.kind === 'skipped') countReason(update.skipped, verdict.reason);
      else if (verdict.kind.startsWith('unimplemented')) countReason(update.skipped, NOT_IMPLEMENTED);
      else update.compared++;
      if (verdict.kind === 'vendor-difference') countReason(update.vendorDifferences, verdict.reason);
      if (wentWrong(verdict) && !findings.countsAsHabit(judged))
        suspects.push({ input: lower(run.testCase), isBug: isBug(verdict.kind), triage: () => this.triage(judged) });
    }
    update.executions += made;
    await findings.triage(suspects);
    return made;
  }
}
