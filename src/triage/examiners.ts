import type { Case } from '../case/case.js';
import { type CoreProgram, loadCore } from '../harness/core-program.js';
import { UsageError } from '../platform/errors.js';
import { openTarget } from '../targets/open.js';
import { probeTarget } from '../targets/probe.js';
import { coreFolderOf, isCore } from '../targets/spec.js';
import type { Target } from '../targets/target.js';
import { Comparison } from './comparison.js';
import { CoreExaminer } from './core-examiner.js';
import { type Finding, isBug, isCompared, type Setup, type Spotted } from './finding.js';
import { TargetExaminer } from './target-examiner.js';

async function hostCpu(setup: Setup): Promise<Target | undefined> {
  try {
    return await openTarget('cpu', setup);
  } catch (error) {
    // Without it findings are vouched for by the core alone, and say so.
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

async function openTargetExaminer(setup: Setup): Promise<TargetExaminer> {
  const { target: spec, oracle: oracleSpec = 'core' } = setup;
  const opened: Target[] = [];
  const open = async (name: string): Promise<Target> => {
    const target = await openTarget(name, setup);
    opened.push(target);
    if (!isCore(name)) await probeTarget(target);
    return target;
  };
  try {
    const comparison = new Comparison(await open(spec), oracleSpec === 'core' ? undefined : await open(oracleSpec));
    const cpu = oracleSpec === 'cpu' || spec === 'cpu' ? undefined : await hostCpu(setup);
    return new TargetExaminer(comparison, { oracle: oracleSpec, cpu });
  } catch (error) {
    await Promise.all(opened.map((target) => target.close()));
    throw error;
  }
}

/** All that examines runs under one setup. When the core is compared, its own bugs come first, then mismatches. */
export class Examiners {
  private constructor(
    /** The core that lifts inputs and guides the search. */
    readonly program: CoreProgram,
    readonly ofCore: CoreExaminer | undefined,
    readonly ofTarget: TargetExaminer | undefined,
  ) {}

  static async open(setup: Setup): Promise<Examiners> {
    const program = await loadCore(coreFolderOf(setup.target));
    const ofCore = isCore(setup.target) ? new CoreExaminer(program, setup) : undefined;
    return new Examiners(program, ofCore, isCompared(setup) ? await openTargetExaminer(setup) : undefined);
  }

  async spot(inputs: readonly Uint8Array[]): Promise<(Spotted | undefined)[]> {
    const own = (await this.ofCore?.spot(inputs)) ?? inputs.map(() => undefined);
    if (!this.ofTarget) return own;
    const runnable = (at: number): boolean => !isBug(own[at]?.cause.kind ?? '');
    const compared = await this.ofTarget.spot(inputs.filter((_, at) => runnable(at)));
    let next = 0;
    return own.map((spotted, at) => (runnable(at) ? (compared[next++] ?? spotted) : spotted));
  }

  async spotCase(testCase: Case): Promise<Spotted | undefined> {
    const own = await this.ofCore?.spotCase(testCase);
    return own && isBug(own.cause.kind) ? own : ((await this.ofTarget?.spotCase(testCase)) ?? own);
  }

  /** The minimised finding for an input or case that has been spotted. */
  findingOf(subject: Uint8Array | Case, spotted: Spotted): Finding | undefined {
    if (spotted.finding) return spotted.finding;
    return subject instanceof Uint8Array
      ? this.ofCore?.findingOf(subject, spotted)
      : this.ofCore?.describe(subject, spotted);
  }

  async finding(input: Uint8Array): Promise<Finding | undefined> {
    const [spotted] = await this.spot([input]);
    return spotted && this.findingOf(input, spotted);
  }

  async close(): Promise<void> {
    await this.ofTarget?.close();
  }
}
