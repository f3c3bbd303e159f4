import type { Case } from '../case/case.js';
import { parseCase } from '../case/parse.js';
import { formatCase } from '../case/write.js';
import { type CoreProgram, loadCore } from '../harness/core-program.js';
import { Harness, INSTRUCTION_LIMIT } from '../harness/harness.js';
import { lift } from '../harness/lift.js';
import { Referee } from '../harness/referee.js';
import { type Limits, NO_LIMITS } from '../input/profile.js';
import { UsageError } from '../platform/errors.js';
import { openCore } from '../targets/core/core.js';
import { limitsOf } from '../targets/limits.js';
import { openTarget } from '../targets/open.js';
import { probeTarget } from '../targets/probe.js';
import { coreFolderOf, isCore } from '../targets/spec.js';
import type { Target } from '../targets/target.js';
import * as core from '../x86/index.js';
import { Comparison } from './comparison.js';
import {
  type BinKind,
  type Cause,
  type Examination,
  type Finding,
  isBug,
  isCompared,
  isInput,
  joined,
  type Setup,
  type Spotted,
  type Subject,
  spottedIn,
} from './finding.js';
import { isDivergence, STALLED } from './self-check.js';
import { SelfFindings, type SpottedInput } from './self-findings.js';
import { flaky, Triager } from './triager.js';
import { UnjudgedTriager } from './unjudged.js';
import { UnjudgedSender } from './unjudged-sender.js';

const AGREED: Examination = { kind: 'agreed' };

/** As they will be read again. */
function filesOf({ input, testCase }: Finding): Subject[] {
  return [input, parseCase(JSON.parse(formatCase(testCase)))];
}

async function hostCpu(setup: Setup): Promise<Target | undefined> {
  try {
    return await openTarget('cpu', setup);
  } catch (error) {
    // Without it findings are vouched for by the core alone, and say so.
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** A copy of the core goes the way of any target, but is held to the original in every bit. */
async function copyTriager(setup: Setup, program: CoreProgram): Promise<Triager> {
  const [copy, original] = await Promise.all([
    openCore(setup.target, setup, true, program),
    openCore('core', setup, true),
  ]);
  return new Triager(new Comparison(new Referee(), copy, original, true), { oracle: 'core' }, INSTRUCTION_LIMIT);
}

async function openTriager(setup: Setup, program: CoreProgram): Promise<[Triager, Limits]> {
  const { target: spec, oracle: oracleSpec = 'core' } = setup;
  const opened: Target[] = [];
  const open = async (name: string): Promise<Target> => {
    const target = await (name === spec && isCore(name)
      ? openCore(name, setup, false, program)
      : openTarget(name, setup));
    opened.push(target);
    if (!isCore(name)) await probeTarget(target);
    return target;
  };
  try {
    const [target, oracle] = [await open(spec), oracleSpec === 'core' ? undefined : await open(oracleSpec)];
    const cpu = oracleSpec === 'cpu' || spec === 'cpu' ? undefined : await hostCpu(setup);
    const limits = limitsOf(target.capabilities, ...(oracle ? [oracle.capabilities] : []));
    const undeclared = setup.without.find((op) => !limits.ops?.includes(op));
    if (undeclared)
      throw new UsageError(`${target.description} does not declare the op ${undeclared}, so it cannot be withheld`);
    return [
      new Triager(
        new Comparison(new Referee(limits.ops), target, oracle, false, setup.waives),
        { oracle: oracleSpec, cpu },
        limits.maxSteps,
      ),
      limits,
    ];
  } catch (error) {
    await Promise.all(opened.map((target) => target.close()));
    throw error;
  }
}

/** Says what becomes of inputs and cases under one setup. A core's own bugs come first, and then what comparing shows. */
export class Examiner {
  /** If the target is somebody's emulator. The host CPU runs only what the core has judged. */
  readonly unjudged: UnjudgedTriager | undefined;

  private constructor(
    private readonly setup: Setup,
    /** The core that lifts inputs and guides the search. */
    readonly program: CoreProgram,
    /** If the target is a core. */
    readonly self: SelfFindings | undefined,
    /** If there is an oracle. */
    readonly triager: Triager | undefined,
    /** What inputs may contain. */
    readonly limits: Limits,
  ) {
    // An allow-list keeps out what cannot be judged.
    if (self || !triager || triager.comparison.target.inUserSpace) return;
    const { comparison } = triager;
    const sender = new UnjudgedSender(comparison, limits.maxSteps, setup.without);
    this.unjudged = new UnjudgedTriager(sender, comparison.target);
  }

  static async open(setup: Setup): Promise<Examiner> {
    const program = await loadCore(coreFolderOf(setup.target));
    const self = isCore(setup.target) ? new SelfFindings(program, setup) : undefined;
    if (isCompared(setup)) return new Examiner(setup, program, self, ...(await openTriager(setup, program)));
    const triager = setup.oracle === 'core' ? await copyTriager(setup, program) : undefined;
    return new Examiner(setup, program, self, triager, NO_LIMITS);
  }

  /** The ops that the setup withholds are part of the situation, which a case must carry by itself. */
  private withSetup(subject: Subject): Subject {
    const { without } = this.setup;
    if (without.length === 0) return subject;
    const testCase = isInput(subject)
      ? lift(new Harness(core, { without }), subject, this.limits.maxSteps).testCase
      : subject;
    const { values = new Uint8Array(0), without: own = [], failure } = testCase.host ?? {};
    return { ...testCase, host: { without: [...new Set([...own, ...without])], values, failure } };
  }

  /** Triages a subject on which a copy of the core has parted from the original. See `Triager.examine`. */
  async diverged(subject: Subject, { id }: Cause, searching = false): Promise<Examination> {
    const [examination = AGREED] = (await this.triager?.examine([this.withSetup(subject)], searching)) ?? [];
    if (examination.kind === 'spotted')
      examination.cause.formerIds = [...new Set([...(examination.cause.formerIds ?? []), id])];
    return examination;
  }

  /** What the core shows by itself. */
  async onCore(subjects: readonly Subject[]): Promise<Examination[]> {
    const { self } = this;
    if (!self) return subjects.map(() => AGREED);
    const examinations: Examination[] = [];
    for (const [at, spotted] of self.spot(subjects).entries()) {
      const subject = subjects[at];
      if (spotted && isDivergence(spotted.cause)) examinations.push(await this.diverged(subject, spotted.cause));
      else examinations.push(spotted ? { kind: 'spotted', ...spotted } : AGREED);
    }
    return examinations;
  }

  /** With `kind`, the subjects are those of a bin. A crash, hang or invariant needs no oracle to be fixed. */
  async examine(subjects: readonly Subject[], kind: BinKind = 'mismatch'): Promise<Examination[]> {
    const unjudged: (Examination | undefined)[] = [];
    for (const subject of subjects) unjudged.push(await this.unjudged?.examine(subject));
    const rest = subjects.filter((_, at) => unjudged[at]?.kind !== 'spotted');
    const judged = await this.examineJudged(rest, kind);
    const needsOracle = kind === 'mismatch' || !isBug(kind);
    let next = 0;
    return unjudged.map((first) => {
      const second = first?.kind === 'spotted' ? first : judged[next++];
      return first && second.kind === 'skipped' && !needsOracle ? first : second;
    });
  }

  private async examineJudged(subjects: readonly Subject[], kind: BinKind): Promise<Examination[]> {
    const own = await this.onCore(subjects);
    if (!this.triager || this.triager.comparison.exact) return own;
    const runnable = (at: number): boolean => !isBug(spottedIn(own[at])?.cause.kind ?? '');
    const compared = (
      await this.triager.examine(subjects.filter((_, at) => runnable(at)).map((each) => this.withSetup(each)))
    ).values();
    const needsOracle = !this.self || kind === 'mismatch';
    return own.map((first, at) => {
      const second = runnable(at) ? compared.next().value : undefined;
      return second && (second.kind === 'spotted' || (first.kind === 'agreed' && needsOracle)) ? second : first;
    });
  }

  async spot(subjects: readonly Subject[]): Promise<(Spotted | undefined)[]> {
    return (await this.examine(subjects)).map(spottedIn);
  }

  async spotCase(testCase: Case): Promise<Spotted | undefined> {
    return spottedIn((await this.examine([testCase]))[0]);
  }

  /** Whether each of the finding's two files lands in its bin. */
  private async reproduces(finding: Finding): Promise<boolean> {
    const { cause } = finding;
    const files = filesOf(finding);
    if (cause.kind === 'hang' && this.triager && !this.self && !this.unjudged?.owns(finding))
      return this.triager.hangsOn(files);
    return (await this.examine(files)).every((examination) => spottedIn(examination)?.cause.id === cause.id);
  }

  /** Triage may take a reduced mismatch one step further, and the bin that it ends in is then that of its cause. */
  private async settled({ cause, input, mnemonic }: Finding): Promise<Finding | undefined> {
    const again = cause.kind === 'mismatch' ? spottedIn((await this.examine([input]))[0])?.finding : undefined;
    if (again?.cause.kind !== 'mismatch' || !(await this.reproduces(again))) return undefined;
    const formerIds = cause.formerIds ?? [cause.id];
    return { ...again, mnemonic, cause: joined(again.cause, { ...cause, formerIds }) };
  }

  /** The finding for a subject as it is. */
  async unreduced(subject: Subject, spotted: Spotted): Promise<Finding | undefined> {
    if (!spotted.finding) return this.self?.describe(subject, spotted);
    if (this.unjudged?.owns(spotted.finding)) {
      const whole = await this.unjudged.spot(subject);
      return typeof whole === 'object' ? whole : undefined;
    }
    return this.triager?.unreduced(this.withSetup(subject), spotted);
  }

  /**
   * The finding to store for an input or case that has been spotted: minimised if that reproduces from both files, and
   * else as it came. If not even that does, it is flaky.
   */
  async findingOf(subject: Subject, spotted: Spotted): Promise<Finding | undefined> {
    const { self } = this;
    const { cause, finding } = spotted;
    const reduced =
      finding ??
      (isInput(subject) ? self?.findingsOf([{ input: subject, spotted }])[0] : self?.describe(subject, spotted));
    if (!reduced || cause.kind === 'flaky' || cause === STALLED || (await this.reproduces(reduced))) return reduced;
    const settled = await this.settled(reduced);
    if (settled) return settled;
    const whole = await this.unreduced(subject, spotted);
    if (whole && (await this.reproduces(whole))) return whole;
    // A user's case may hold what no input can, such as an absent range within a page.
    if (whole && !isInput(subject) && (await this.spotCase(subject))?.cause.id === cause.id)
      return { ...whole, evidence: { ...whole.evidence, caseOnly: true } };
    return isBug(cause.kind) ? { ...(whole ?? reduced), cause: flaky(cause) } : undefined;
  }

  /** As `findingOf` for each, and far quicker for the missing work that a young search meets by the hundred. */
  async findingsOf(inputs: readonly SpottedInput[]): Promise<(Finding | undefined)[]> {
    const reduced = this.self?.findingsOf(inputs) ?? [];
    const landings = await this.spot(reduced.flatMap(filesOf));
    const findings: (Finding | undefined)[] = [];
    for (const [at, { input, spotted }] of inputs.entries()) {
      const lands = (file: number): boolean => landings[at * 2 + file]?.cause.id === spotted.cause.id;
      findings.push(lands(0) && lands(1) ? reduced[at] : await this.findingOf(input, spotted));
    }
    return findings;
  }

  async finding(input: Uint8Array): Promise<Finding | undefined> {
    const [spotted] = await this.spot([input]);
    return spotted && this.findingOf(input, spotted);
  }

  async close(): Promise<void> {
    await this.triager?.close();
  }
}
