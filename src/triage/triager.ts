import type { Case, Final } from '../case/case.js';
import { blockOf } from '../harness/blocks/block.js';
import { lower } from '../harness/lower.js';
import { lastInstruction, type Reference } from '../harness/reference.js';
import { Support } from '../targets/supported.js';
import type { Target } from '../targets/target.js';
import type { WaiverName } from '../targets/waiver-names.js';
import { BlockTriager } from './blocks/triager.js';
import { type Comparison, type Judged, verdictOn, wentWrong } from './comparison.js';
import { culpritOf, evidenceOf, evidenceOfBlock, nameOf } from './evidence.js';
import { explain } from './explain.js';
import { isTroubled } from './failing-ops.js';
import {
  type Cause,
  causeOf,
  type Examination,
  type Finding,
  isInput,
  OWN_FAULT,
  type Spotted,
  type Subject,
} from './finding.js';
import { concernsFloats, FloatTriager, type Reduced } from './float/triager.js';
import type { Wrong } from './float/wrongs.js';
import { Binning } from './needs/binning.js';
import { Prober } from './probes.js';
import { alone, goesWrongAlike, Reducer } from './reduce.js';
import { type Sighting, Sightings } from './sightings.js';
import { formTag, profileOf } from './traits.js';
import { WAIVED, waivedIn, waiversCovering } from './waivers/waivers.js';

const BATCH = 256;
/** For missing work it is enough to get down to one instruction without prefixes. */
const PASSES_FOR_MISSING_WORK = 2;

/** After this many findings of a cause that all arithmetic shares, a search only counts the cases that have it. */
const FAMILIAR = 4;

/** Why a mismatch is no finding although the core and the host CPU agree. */
export const DOUBTED = 'the host CPU does not bear out the oracle';

export function flaky({ kind }: { kind: string }): Cause {
  return causeOf(
    'flaky',
    kind,
    kind,
    `${kind === 'invariant' ? 'a broken invariant' : `a ${kind}`} that a fresh target does not repeat`,
  );
}

/** An op's failure is no matter of arithmetic, whichever instruction meets it. */
function isOfFloats(judged: Judged): boolean {
  const { run, verdict } = judged;
  const ofOps = run.failure || run.lacksSharedOp || (verdict.kind === 'mismatch' && verdict.breach);
  return !ofOps && concernsFloats(judged);
}

function skipped(reason: string): Examination {
  return { kind: 'skipped', reason };
}

/** What a case that went wrong comes to: a finding, the waivers that account for it, or nothing if it is `DOUBTED`. */
export type Triaged = Finding | WaiverName[] | undefined;

export interface Witnesses {
  /** The name of whoever gives the expected results. */
  oracle: string;
  /** The host CPU, to confirm what the core expects. */
  cpu?: Target;
}

/** Holds any target to its oracle, and finds the cause of each disagreement. */
export class Triager {
  private readonly prober: Prober;
  private readonly floats: FloatTriager;
  private readonly binning: Binning;
  private readonly blocks: BlockTriager;
  private readonly sightings = new Sightings();
  private readonly cpuSupport: Support | undefined;
  /** The bins that a fresh target has repeated. */
  private readonly confirmed = new Set<string>();

  /** The last finding of each floating-point cause, and how many it has had. */
  private readonly familiar = new Map<string, { finding: Finding; count: number }>();

  /** The first finding of each withheld op, or of its call site. Many instructions meet the same one. */
  private readonly missingOps = new Map<string, Finding>();

  /** `maxSteps` is how many instructions of an input are compared. */
  constructor(
    readonly comparison: Comparison,
    private readonly witnesses: Witnesses,
    private readonly maxSteps: number,
  ) {
    this.prober = new Prober(comparison);
    this.floats = new FloatTriager(comparison);
    this.binning = new Binning(comparison);
    this.blocks = new BlockTriager(comparison);
    this.cpuSupport = witnesses.cpu && new Support(witnesses.cpu.capabilities);
  }

  /** The host CPU's answer to a mismatch, if it can give one. */
  private async secondOpinion({ run, verdict }: Judged): Promise<Final | undefined> {
    const { cpu } = this.witnesses;
    if (verdict.kind !== 'mismatch' || !cpu || this.cpuSupport?.lack(run)) return undefined;
    if (run.restsOnOps || verdict.breach || isTroubled(run.testCase)) return undefined;
    const [{ outcome }] = await cpu.run([run.testCase]);
    return outcome.kind === 'ran' ? outcome.final : undefined;
  }

  /** The case with the CPU's result, if that is not the core's. */
  private ownFault({ run }: Judged, recorded: Final, mnemonic: string): Finding | undefined {
    const verdict = verdictOn(run, recorded, run.final ?? recorded);
    if (verdict.kind !== 'mismatch') return undefined;
    const last = lastInstruction(run);
    const { family } = profileOf(last);
    const cause = causeOf(OWN_FAULT, family, family, `the host CPU contradicts the core on ${family}`);
    const finding = this.describe({ run, verdict }, { ...cause, avoid: [formTag(last)] }, mnemonic, ['cpu']);
    return { ...finding, testCase: { ...finding.testCase, recordedOn: this.witnesses.cpu?.description } };
  }

  private describe({ run, verdict }: Judged, cause: Cause, mnemonic: string, vouchedBy: string[]): Finding {
    const { testCase } = run;
    const evidence = evidenceOfBlock(run) ?? evidenceOf(testCase.mode, run.instructions);
    if (verdict.kind === 'mismatch') Object.assign(evidence, { differences: verdict.differences, vouchedBy });
    const { names } = this.comparison.waivers;
    if (names.length > 0) evidence.waives = [...names];
    if (verdict.kind === 'mismatch' && verdict.refused) evidence.message = `${run.failure?.op} was refused`;
    if (verdict.kind === 'crash') Object.assign(evidence, { message: verdict.message, frames: verdict.frames });
    const final = verdict.kind === 'mismatch' && !verdict.breach ? verdict.expected : run.final;
    const regs = this.comparison.exact ? {} : run.masks.regs;
    const described: Case = { ...testCase, name: nameOf(evidence), final };
    if (Object.keys(regs).length > 0) described.ignore = regs;
    return { cause, mnemonic, input: lower(testCase), testCase: described, evidence };
  }

  private async repeatsWhenFresh({ run, verdict }: Judged): Promise<boolean> {
    await this.comparison.target.restart();
    const [again] = await this.comparison.judge([run]);
    return again.verdict.kind === verdict.kind;
  }

  private async reduce(first: Judged): Promise<Reduced & { formerly?: Judged }> {
    if (isOfFloats(first)) return this.floats.reduce(first);
    const reducer = new Reducer(this.comparison, first);
    // Nearly every x87 instruction of some targets gets a flag wrong, and that must not hide a crash after it.
    const isFatal = ({ verdict }: Judged): boolean => verdict.kind === 'crash' || verdict.kind === 'hang';
    await reducer.cutAtFirstError(isFatal(first) ? isFatal : undefined);
    if (isOfFloats(reducer.best)) return this.floats.reduce(reducer.best);
    const last = lastInstruction(reducer.best.run);
    const missing = reducer.best.verdict.kind.startsWith('unimplemented');
    await reducer.reduce(missing ? PASSES_FOR_MISSING_WORK : undefined);
    const formerly = await reducer.asFirstReleased();
    return { best: reducer.best, mnemonic: profileOf(last).mnemonic, form: formTag(last), formerly };
  }

  private async missingOp(judged: Judged, op: string): Promise<Finding | undefined> {
    const finding = this.missingOps.get(op) ?? (await this.triageSingle(judged));
    if (finding) this.missingOps.set(op, finding);
    return finding && { ...finding, mnemonic: profileOf(lastInstruction(judged.run)).mnemonic };
  }

  /** The familiar bin of a case that shows only what all of its kind show. That takes no run of the target. */
  habitIn(judged: Judged): Spotted | undefined {
    const habit = isOfFloats(judged) ? this.floats.habitIn(judged) : undefined;
    const known = habit && this.familiar.get(habit.id);
    return known && known.count >= FAMILIAR ? { cause: known.finding.cause, mnemonic: habit.mnemonic } : undefined;
  }

  /** The instruction of a mismatch that is the first to go wrong, if it does so alone too. */
  private async isolate(first: Judged): Promise<Sighting | undefined> {
    if (first.verdict.kind !== 'mismatch' || isTroubled(first.run.testCase)) return undefined;
    if (isOfFloats(first)) return this.floats.isolate(first);
    const reducer = new Reducer(this.comparison, first);
    await reducer.cutAtFirstError();
    const { verdict } = reducer.best;
    const judged =
      verdict.kind === 'mismatch' && !verdict.breach ? await alone(reducer.best, this.comparison) : undefined;
    return judged && goesWrongAlike(verdict, judged.verdict) && !isOfFloats(judged) ? { judged } : undefined;
  }

  private async recall(sighting: Sighting): Promise<Finding | undefined> {
    const isFamiliar = ({ id }: Cause): boolean => (this.familiar.get(id)?.count ?? 0) >= FAMILIAR;
    const seen = await this.floats.recognise(sighting, isFamiliar);
    return (seen && this.familiar.get(seen.id)?.finding) ?? this.sightings.recall(sighting);
  }

  /** For a search. A case that plainly has a familiar cause is not reduced, and gets that cause's last finding. */
  async triage(judged: Judged): Promise<Triaged> {
    if (judged.run.testCase.blockLength) return this.triageBlock(judged, (single) => this.triage(single));
    const first = await this.comparison.settled(judged);
    if (first !== judged) return waivedIn(first.verdict);
    if (first.verdict.kind === 'unimplemented-op' && first.run.lacksSharedOp)
      return this.missingOp(first, first.verdict.op);
    const sighting = await this.isolate(first);
    const known = sighting && (await this.recall(sighting));
    if (known)
      return {
        ...known,
        cause: { ...known.cause },
        mnemonic: profileOf(lastInstruction(sighting.judged.run)).mnemonic,
      };
    const { finding, specific } = await this.investigate(sighting?.judged ?? first);
    if (sighting) this.sightings.note(sighting, finding, specific);
    if (finding && isOfFloats(first))
      this.familiar.set(finding.cause.id, { finding, count: (this.familiar.get(finding.cause.id)?.count ?? 0) + 1 });
    return finding;
  }

  /** `ordinarily` bins a fault that needs no block. */
  private async triageBlock(first: Judged, ordinarily: (judged: Judged) => Promise<Triaged>): Promise<Triaged> {
    const { blockLength: _, ...unmarked } = first.run.testCase;
    const block = blockOf(first.run.testCase);
    if (!block) return ordinarily({ ...first, run: { ...first.run, testCase: unmarked } });
    const blame = await this.blocks.blame(first, block);
    if (blame.kind === 'nothing') return undefined;
    if (blame.kind === 'instruction')
      return wentWrong(blame.judged.verdict) ? ordinarily(blame.judged) : waivedIn(blame.judged.verdict);
    return this.vouched(first, blame.judged, blame.cause, culpritOf(blame.judged.run).mnemonic);
  }

  private triageFully(first: Judged): Promise<Triaged> {
    const { blockLength } = first.run.testCase;
    return blockLength ? this.triageBlock(first, (single) => this.triageSingle(single)) : this.triageSingle(first);
  }

  private async triageSingle(first: Judged): Promise<Finding | undefined> {
    return (await this.investigate(first)).finding;
  }

  /** Reduces a case that is no block and names its cause. Nothing comes of it if the oracle is wrong. */
  private async investigate(first: Judged): Promise<{ finding?: Finding; specific: boolean }> {
    const { best: reduced, mnemonic, cause: named, form, formerly } = await this.reduce(first);
    const explained = named ?? (await explain(reduced, this.prober));
    if (!explained) return { specific: true };
    const { best, cause } = await this.binning.bin(reduced, explained);
    const former = formerly && (await explain(formerly, this.prober));
    if (former && former.id !== cause.id) cause.formerIds = [...new Set([...(cause.formerIds ?? []), former.id])];
    // The search must steer away from the form that it made, and not from the sibling.
    if (form) cause.avoid &&= cause.avoid.map((tag) => (tag === formTag(lastInstruction(best.run)) ? form : tag));
    return {
      finding: await this.vouched(first, best, cause, mnemonic, explained.wrong),
      specific: !!explained.specific,
    };
  }

  /** The finding of a reduced case, once the host CPU and a fresh target have had their say. */
  private async vouched(
    first: Judged,
    best: Judged,
    cause: Cause,
    mnemonic: string,
    wrong?: Wrong,
  ): Promise<Finding | undefined> {
    const missing = best.verdict.kind.startsWith('unimplemented');
    const recorded = await this.secondOpinion(best);
    const contradicted =
      recorded &&
      best.verdict.kind === 'mismatch' &&
      verdictOn(best.run, best.verdict.expected, recorded).kind !== 'agreed';
    if (contradicted) return this.ownFault(best, recorded, mnemonic);
    const vouchedBy = [this.witnesses.oracle, ...(recorded ? ['cpu'] : [])];
    // A restart is dear, so only the first finding of a bin pays for one, unless no rerun has repeated this one.
    if (!missing && (best === first || !this.confirmed.has(cause.id))) {
      const once =
        this.confirmed.has(cause.id) && (await this.comparison.judge([best.run]))[0].verdict.kind === best.verdict.kind;
      if (!once && !(await this.repeatsWhenFresh(best)))
        return this.describe(first, flaky(first.verdict), mnemonic, vouchedBy);
      this.confirmed.add(cause.id);
    }
    const coveredBy = this.comparison.exact ? [] : waiversCovering(best, wrong);
    return this.describe(best, coveredBy.length > 0 ? { ...cause, coveredBy } : cause, mnemonic, vouchedBy);
  }

  private caseOf(subject: Subject): Case {
    if (isInput(subject)) return this.comparison.referee.lift(subject, this.maxSteps);
    return { ...subject, final: undefined, ignore: undefined };
  }

  /** As much of a subject as can be compared, or why nothing can. */
  runOf(subject: Subject): Reference | string {
    return this.comparison.comparable(this.caseOf(subject));
  }

  private async examineOne(whole: Judged, searching: boolean): Promise<Examination> {
    const judged = await this.comparison.beyondWaivers(whole);
    const { verdict } = judged;
    if (verdict.kind === 'agreed' || verdict.kind === 'skipped') return verdict;
    if (verdict.kind === 'vendor-difference') return skipped(`vendor difference: ${verdict.reason}`);
    const finding = await (searching ? this.triage(judged) : this.triageFully(judged));
    if (Array.isArray(finding)) return { kind: 'skipped', reason: WAIVED, waived: finding };
    return finding ? { kind: 'spotted', cause: finding.cause, mnemonic: finding.mnemonic, finding } : skipped(DOUBTED);
  }

  /**
   * An input is judged as far as it can be compared. A case agrees only if all of it was. While `searching`, a familiar
   * cause is recognised as in `triage`.
   */
  async examine(subjects: readonly Subject[], searching = false): Promise<Examination[]> {
    const examinations: Examination[] = [];
    for (let start = 0; start < subjects.length; start += BATCH) {
      const batch = subjects.slice(start, start + BATCH);
      const runs = batch.map((subject) => this.runOf(subject));
      const judged = await this.comparison.judge(runs.filter((run) => typeof run !== 'string'));
      let next = 0;
      for (const [at, run] of runs.entries()) {
        const subject = batch[at];
        const examination = typeof run === 'string' ? skipped(run) : await this.examineOne(judged[next++], searching);
        const cut =
          examination.kind === 'agreed' && !isInput(subject) && typeof run !== 'string' && run.steps < subject.steps;
        examinations.push(cut ? skipped('only its first instructions can be compared') : examination);
      }
    }
    return examinations;
  }

  /** Whether the target hangs on each. That settles a hang's bin, and triage would cost many more timeouts. */
  async hangsOn(subjects: readonly Subject[]): Promise<boolean> {
    const runs = subjects.map((subject) => this.runOf(subject));
    const judged = await this.comparison.judge(runs.filter((run) => typeof run !== 'string'));
    return judged.length === subjects.length && judged.every(({ verdict }) => verdict.kind === 'hang');
  }

  /** A subject that is known to have this cause, as it is. */
  async unreduced(subject: Subject, { cause, mnemonic }: Spotted): Promise<Finding | undefined> {
    const run = this.runOf(subject);
    if (typeof run === 'string') return undefined;
    const [judged] = await this.comparison.judge([run]);
    const finding = this.describe(judged, cause, mnemonic, [this.witnesses.oracle]);
    return isInput(subject) ? { ...finding, input: subject } : finding;
  }

  async close(): Promise<void> {
    const { target, oracle } = this.comparison;
    await Promise.all([target, oracle, this.witnesses.cpu].map((each) => each?.close()));
  }
}
