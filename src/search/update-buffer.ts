import { hashOf } from '../platform/hash.js';
import { type Cause, type Finding, isBug, type Merit, meritOf, outranks } from '../triage/finding.js';
import { countFindings, countReason, emptyUpdate, pack, REPRODUCERS_OF_BUG, UNTRIAGED, type Update } from './update.js';

const MOST_UNTRIAGED = 100;

interface Known {
  /** Since the last update. */
  count: number;
  mnemonics: Set<string>;
  /** The symptoms, former ids and waivers that have been passed on. */
  facets: Set<string>;
  /** Of the best reproducer so far. */
  best?: Merit;
}

function facetsOf({ symptoms = [], formerIds = [], coveredBy = [] }: Cause): string[] {
  return [...symptoms, ...formerIds, `covered by ${coveredBy}`];
}

function addsTo({ best, facets }: Known, finding: Finding): boolean {
  return !best || outranks(meritOf(finding), best) || facetsOf(finding.cause).some((facet) => !facets.has(facet));
}

/** Collects what a search finds until it is handed over. */
export class UpdateBuffer {
  /** Always the same object, which a handover empties, so a stage may hold it while it waits. */
  readonly update: Update = emptyUpdate();
  private readonly known = new Map<string, Known>();
  private readonly untriaged = new Set<string>();
  private hasBug = false;

  /** `deliver` resolves once the update has left this process. `alive` is called as each piece of work starts. */
  constructor(
    private readonly deliver: (update: Update) => Promise<void>,
    readonly alive: () => void = () => {},
  ) {}

  /** Counts a finding, and says whether its bin could use it as a reproducer. */
  count({ id, kind }: Cause, mnemonic: string, times = 1): boolean {
    let known = this.known.get(id);
    if (!known) {
      known = { count: 0, mnemonics: new Set(), facets: new Set() };
      this.known.set(id, known);
    }
    known.count += times;
    if (known.mnemonics.has(mnemonic)) return false;
    known.mnemonics.add(mnemonic);
    countFindings(this.update, id, 0, [mnemonic]);
    return known.mnemonics.size <= (isBug(kind) ? REPRODUCERS_OF_BUG : 1);
  }

  /** Whether the finding's bin could use it as a reproducer. */
  wants(finding: Finding): boolean {
    const { cause, mnemonic } = finding;
    const known = this.known.get(cause.id);
    if (!known || addsTo(known, finding)) return true;
    return !known.mnemonics.has(mnemonic) && known.mnemonics.size < (isBug(cause.kind) ? REPRODUCERS_OF_BUG : 1);
  }

  /** Passes on a counted finding that is wanted, is the best of its bin, or shows it in a new way. */
  keep(finding: Finding, wanted: boolean): void {
    const known = this.known.get(finding.cause.id);
    if (!known || !(wanted || addsTo(known, finding))) return;
    const merit = meritOf(finding);
    if (!known.best || outranks(merit, known.best)) known.best = merit;
    for (const facet of facetsOf(finding.cause)) known.facets.add(facet);
    this.update.findings.push(pack(finding));
    this.hasBug ||= isBug(finding.cause.kind);
  }

  /** Has the inputs saved, and only then does the work of minimising them. */
  async afterSaving(inputs: readonly Uint8Array[], work: () => Promise<void> | void): Promise<void> {
    if (inputs.length > 0) await this.deliver({ ...emptyUpdate(), suspects: [...inputs] });
    this.alive();
    await work();
    this.update.cleared.push(...inputs.map(hashOf).filter((hash) => !this.untriaged.has(hash)));
    if (this.hasBug) await this.handOver();
  }

  /** Leaves an input among the saved suspects, and returns false once that has happened too often to go on. */
  leaveSaved(input: Uint8Array, why: string): boolean {
    this.untriaged.add(hashOf(input));
    this.update.suspects.push(input);
    countReason(this.update.skipped, `${UNTRIAGED}: ${why.slice(0, 100)}`);
    return this.untriaged.size <= MOST_UNTRIAGED;
  }

  async handOver(): Promise<void> {
    const update = { ...this.update };
    Object.assign(this.update, emptyUpdate());
    this.hasBug = false;
    for (const [id, known] of this.known) {
      if (known.count > 0) countFindings(update, id, known.count, []);
      known.count = 0;
    }
    await this.deliver({ ...update, memory: process.memoryUsage.rss() });
  }
}
