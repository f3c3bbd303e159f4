import type { Case } from '../case/case.js';
import { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { InputMaker } from '../input/mutate.js';
import type { Profile } from '../input/profile.js';
import type { Form } from '../x86/forms.js';
import * as core from '../x86/index.js';
import { Harness } from './harness.js';
import { liftLoaded } from './lift.js';

/** Makes whole, well-aimed random inputs and their cases, outside any campaign. */
export class CaseGenerator {
  private readonly harness = new Harness(core);
  private readonly maker: InputMaker;

  constructor(random: Random, profile: Profile) {
    this.maker = new InputMaker(new Draft(), random, profile, this.harness.cpu);
  }

  /** Up to `steps` instructions. The first is of `form`, unless it drew odd prefixes that change or spoil it. */
  generate(form: Form, steps = 1): { input: Uint8Array; testCase: Case } {
    const { harness, maker } = this;
    const { draft, profile } = maker;
    maker.generate(form, steps - 1);
    if (!profile.limits.coreOnly) maker.conformer.conform(draft, maker.random);
    harness.loadInput(draft.bytes, draft.length, maker.grower);
    const { testCase } = liftLoaded(harness, steps);
    return { input: draft.copy(), testCase };
  }
}
