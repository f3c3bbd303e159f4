import type { Case, Final } from '../case/case.js';
import type { Masks } from '../case/compare.js';
import { portWrites } from '../case/flat.js';
import { namesX87, WHOLE_X87 } from '../case/without-x87.js';
import * as core from '../x86/index.js';
import type { OpName } from '../x86/ops.js';
import { Follower } from './follower.js';
import { Ending, Harness } from './harness.js';
import { finalOf, lift } from './lift.js';
import { OpenFaults } from './open-faults.js';
import type { Reference } from './reference.js';

/** Says what the built-in core makes of cases. */
export class Referee {
  private readonly follower: Follower;
  private readonly harness: Harness;
  private plain: Harness | undefined;
  private faults: OpenFaults | undefined;

  /** `shared` has the ops that the targets take from the case, as the core does. */
  constructor(readonly shared: readonly OpName[] = []) {
    this.follower = new Follower(shared);
    this.harness = new Harness(core, { observer: this.follower });
  }

  get openFaults(): OpenFaults {
    this.faults ??= new OpenFaults();
    return this.faults;
  }

  /** Runs a case, going the other way at the `Variant` bits in `variants`. */
  run(testCase: Case, variants = 0): Reference {
    this.harness.loadCase(testCase);
    return this.runLoaded(testCase, variants);
  }

  /** Nothing if the case repeats more than an input may. */
  runIfBrief(testCase: Case): Reference | undefined {
    this.harness.loadCase(testCase);
    this.harness.keepBrief();
    const run = this.runLoaded(testCase, 0);
    return run.ending === Ending.Limit ? undefined : run;
  }

  private runLoaded(testCase: Case, variants: number): Reference {
    const { follower, harness } = this;
    harness.cpu.variants = variants;
    harness.cpu.offered = 0;
    const ending = follower.follow(harness, testCase.steps);
    const { before, vector, check, x87Events, opFails, hasAbsent, definedSteps, modelSpecific } = follower;
    return {
      testCase,
      referee: this,
      before: before.slice(),
      instructions: follower.instructions.map((record) => record.describe()),
      accesses: follower.accesses.all(),
      steps: testCase.steps,
      ending,
      vector,
      check,
      x87Events,
      opFails,
      failure: follower.failure,
      lacksSharedOp: follower.lacksSharedOp,
      restsOnOps: follower.restsOnOps,
      valuesTaken: harness.host.taken.length,
      hasAbsent,
      final: ending === Ending.Finished || ending === Ending.Exception ? this.finalOf(ending) : undefined,
      masks: this.masksOf(testCase),
      definedSteps: Math.min(definedSteps, testCase.steps),
      modelSpecific,
      offered: harness.cpu.offered,
    };
  }

  private finalOf(ending: Ending): Final {
    const final = finalOf(this.harness, this.follower.before, ending);
    if (this.shared.includes('writeIo')) final.ports = portWrites(this.harness.host.ports);
    return final;
  }

  /** `fxrstor` loads the x87 too, which a case that names none of its registers is not held to. */
  private masksOf(testCase: Case): Masks {
    const masks = this.follower.masks();
    const restores = this.follower.instructions.some(({ row }) => row.names[0] === 'fxrstor');
    return restores && !namesX87(testCase) ? { ...masks, regs: { ...masks.regs, ...WHOLE_X87 } } : masks;
  }

  /** The case of an input's first `limit` instructions. */
  lift(input: Uint8Array, limit?: number): Case {
    this.plain ??= new Harness(core);
    return lift(this.plain, input, limit).testCase;
  }
}
