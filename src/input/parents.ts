import type { Corpus } from '../engine/corpus.js';
import type { Random } from '../engine/random.js';
import { formId } from '../x86/forms.js';
import { ROWS } from '../x86/tables/index.js';
import { Family, familyOf } from './family.js';
import type { FirstInstruction } from './first-instruction.js';
import type { Preferences } from './preferences.js';
import type { Profile } from './profile.js';

/** Most of a corpus is of the vector forms, and some of it of forms that are seldom answered, so a parent is drawn up to this often. */
export const PARENT_DRAWS = 8;

/** What a corpus's label says of an input's first instruction. Its form stands above these bits. */
enum Label {
  Family = 7,
  Known = 8,
  HasForm = 16,
}
const FORM_SHIFT = 5;

/** Chooses the input to mutate by its first instruction. */
export class Parents {
  /** That of the last choice. */
  family = Family.Basic;

  constructor(
    private readonly random: Random,
    private readonly profile: Profile,
    private readonly first: FirstInstruction,
    private readonly preferences: Preferences | undefined,
  ) {}

  private label(input: Uint8Array): number {
    const { first } = this;
    if (!first.decode(input, input.length)) return Label.Known | Family.Basic;
    const { insn, mode } = first;
    const form = insn.row.index < ROWS.length ? Label.HasForm | (formId(insn, mode) << FORM_SHIFT) : 0;
    return Label.Known | familyOf(insn.row) | form;
  }

  /** Looks for one that is basic if `wanted` is, and otherwise for any other. The corpus is not empty. */
  choose(corpus: Corpus, wanted: Family): Uint8Array {
    const { random, profile, preferences } = this;
    if (!profile.hasOptional && !preferences) return corpus.pick(random);
    const wantsBasic = wanted === Family.Basic;
    for (let draws = 1; ; draws++) {
      const place = corpus.pickPlace(random);
      corpus.labels[place] ||= this.label(corpus.at(place));
      const label = corpus.labels[place];
      this.family = label & Label.Family;
      if (draws === PARENT_DRAWS) return corpus.at(place);
      if ((this.family === Family.Basic) !== wantsBasic) continue;
      if (!(label & Label.HasForm) || !preferences || preferences.accepts(label >> FORM_SHIFT)) return corpus.at(place);
    }
  }
}
