import type { Case } from '../case/case.js';
import { FlatCase } from '../case/flat.js';
import { FlatCases } from '../case/flat-cases.js';
import { lastInstruction } from '../harness/reference.js';
import { FlatResult, runFlat } from '../targets/flat.js';
import type { Target } from '../targets/target.js';
import { evidenceOf, nameOf } from './evidence.js';
import { type Cause, type Examination, type Finding, isInput, type Subject } from './finding.js';
import { shrink } from './shrink.js';
import { unjudgedCause } from './unjudged-causes.js';
import type { UnjudgedSender } from './unjudged-sender.js';

/** Each smaller input that still crashes costs a start of the target, and each that still hangs the whole timeout. */
const SHRINKS = { hang: 2, other: 30 };
const MOST_TRIES = 600;
/** A bin keeps reproducers of no more mnemonics than this. */
const REDUCED_IN_BIN = 3;

/** Finds, reduces and bins what goes wrong on the cases that cannot be compared. Only the target is ever asked. */
export class UnjudgedTriager {
  /** By the id of their bin, one for each mnemonic. */
  private readonly reduced = new Map<string, Finding[]>();
  private readonly made = new WeakSet<Case>();
  /** The mnemonics in which the target has waited, as it may. Each further one would cost the whole timeout. */
  private readonly waiting = new Set<string>();
  private readonly start = new FlatCase();
  private readonly result = new FlatResult();

  constructor(
    readonly sender: UnjudgedSender,
    private readonly target: Target,
  ) {}

  owns({ testCase }: Finding): boolean {
    return this.made.has(testCase);
  }

  private async send(testCase: Case): Promise<FlatResult> {
    await runFlat(this.target, FlatCases.of(this.start.set(testCase)), [this.result]);
    return this.result;
  }

  /** The subject's finding as it is, `sound` if the target came through it, or nothing if that is not known. */
  async spot(subject: Subject, onlyOf?: string): Promise<Finding | 'sound' | undefined> {
    const { sender } = this;
    const sent = sender.caseOf(subject);
    if (!sent) return undefined;
    const instructions = sender.trail.instructions.map((record) => record.describe());
    const { row, mnemonic, bytes } = lastInstruction({ instructions });
    if ((onlyOf !== undefined && mnemonic !== onlyOf) || this.waiting.has(mnemonic)) return undefined;
    const input = isInput(subject) ? subject.slice(0, sender.used) : sender.inputOf(sent);
    const { outcome } = await this.send(sent);
    const cause = unjudgedCause(this.start, { row, mnemonic, length: bytes.length }, this.result);
    if (!cause && outcome?.kind === 'hang' && sent.steps === 1) this.waiting.add(mnemonic);
    if (!cause) return outcome?.kind === 'skipped' || outcome?.kind === 'hang' ? undefined : 'sound';
    // What an earlier instruction does is found by comparing.
    const earlier = sent.steps > 1 ? (await this.send({ ...sent, steps: sent.steps - 1 })).outcome : undefined;
    if (earlier?.kind === 'crash' || earlier?.kind === 'hang') return undefined;
    const evidence = evidenceOf(sent.mode, instructions);
    if (outcome?.kind === 'crash') Object.assign(evidence, { message: outcome.message, frames: outcome.frames });
    const testCase = { ...sent, name: nameOf(evidence) };
    this.made.add(testCase);
    return { cause, mnemonic, input, testCase, evidence };
  }

  private async reduce(first: Finding): Promise<Finding> {
    const { cause, mnemonic, evidence } = first;
    // It must repeat without what earlier cases have left behind. A crash or hang has seen to that.
    if (cause.kind === 'invariant') await this.target.restart();
    let best = first;
    let left = cause.kind === 'hang' ? SHRINKS.hang : SHRINKS.other;
    const shrinking = shrink(first.input, Buffer.from(evidence.bytes.replaceAll(' ', ''), 'hex'));
    for (let tries = 0, next = shrinking.next(); !next.done && left > 0 && tries < MOST_TRIES; tries++) {
      const found = await this.spot(next.value, mnemonic);
      const alike = typeof found === 'object' && found.cause.id === cause.id;
      if (typeof found === 'object') left--;
      if (alike) best = found;
      next = shrinking.next(alike);
    }
    return best;
  }

  /** A finding that may stand for any other with this cause and mnemonic. */
  familiar({ id }: Cause, mnemonic: string): Finding | undefined {
    const known = this.reduced.get(id) ?? [];
    const same = known.find((each) => each.mnemonic === mnemonic);
    return same ?? (known.length >= REDUCED_IN_BIN ? { ...known[0], mnemonic } : undefined);
  }

  /** `agreed` says only that the target came through the subject. Nothing if the subject has no unjudged case. */
  async examine(subject: Subject): Promise<Examination | undefined> {
    const first = await this.spot(subject);
    if (typeof first !== 'object') return first && { kind: 'agreed' };
    const { cause, mnemonic } = first;
    let finding = this.familiar(cause, mnemonic);
    if (!finding) {
      finding = await this.reduce(first);
      this.reduced.set(cause.id, [...(this.reduced.get(cause.id) ?? []), finding]);
    }
    return { kind: 'spotted', cause, mnemonic, finding };
  }
}
