import { type Cause, type Finding, isBug } from '../triage/finding.js';
import { countFindings, emptyHarvest, type Harvest } from './harvest.js';
import { pack, REPRODUCERS_OF_BUG } from './store/bins.js';
import { hashOf } from './store/files.js';

interface Known {
  /** Since the last harvest. */
  count: number;
  mnemonics: Set<string>;
  smallest: number;
}

/** Collects what a search finds until it is handed over. */
export class Gatherer {
  harvest: Harvest = emptyHarvest();
  private readonly known = new Map<string, Known>();
  private hasBug = false;

  /** `deliver` resolves once the harvest has left this process. `alive` is called as each piece of work starts. */
  constructor(
    private readonly deliver: (harvest: Harvest) => Promise<void>,
    private readonly alive: () => void = () => {},
  ) {}

  /** Counts a finding, and says whether its bin could use it as a reproducer. */
  count({ id, kind }: Cause, mnemonic: string): boolean {
    let known = this.known.get(id);
    if (!known) {
      known = { count: 0, mnemonics: new Set(), smallest: Number.POSITIVE_INFINITY };
      this.known.set(id, known);
    }
    known.count++;
    if (known.mnemonics.has(mnemonic)) return false;
    known.mnemonics.add(mnemonic);
    countFindings(this.harvest, id, 0, [mnemonic]);
    return known.mnemonics.size <= (isBug(kind) ? REPRODUCERS_OF_BUG : 1);
  }

  /** Passes on a counted finding that is wanted, or is the smallest of its bin. */
  keep(finding: Finding, wanted: boolean): void {
    const known = this.known.get(finding.cause.id);
    if (!known || !(wanted || finding.input.length < known.smallest)) return;
    known.smallest = Math.min(known.smallest, finding.input.length);
    this.harvest.findings.push(pack(finding));
    this.hasBug ||= isBug(finding.cause.kind);
  }

  /** Has the inputs saved, and only then does the work of minimising them. */
  async afterSaving(inputs: readonly Uint8Array[], work: () => Promise<void> | void): Promise<void> {
    if (inputs.length > 0) await this.deliver({ ...emptyHarvest(), suspects: [...inputs] });
    this.alive();
    await work();
    this.harvest.cleared.push(...inputs.map(hashOf));
    if (this.hasBug) await this.handOver();
  }

  async handOver(): Promise<void> {
    const { harvest } = this;
    this.harvest = emptyHarvest();
    this.hasBug = false;
    for (const [id, known] of this.known) {
      if (known.count > 0) countFindings(harvest, id, known.count, []);
      known.count = 0;
    }
    await this.deliver({ ...harvest, memory: process.memoryUsage.rss() });
  }
}
