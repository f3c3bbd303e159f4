import { Feedback } from '../engine/feedback.js';
import type { CoreProgram } from '../harness/core-program.js';
import { Ending, Harness, INSTRUCTION_LIMIT } from '../harness/harness.js';
import { MARKS, Marker } from '../harness/marks.js';
import { scoutOf } from '../harness/scout.js';
import { eachWithin } from '../platform/deadline.js';
import { type Cause, isBug, type Subject } from '../triage/finding.js';
import { SelfCheck, STALL_MS, STALLED } from '../triage/self-check.js';

/** An input or case that crashed or hung, and so counts for no coverage. */
export interface Broken extends Pick<Cause, 'kind' | 'title'> {
  name: string;
}

/** Keeps all the marks of a run, where a search wants only the new ones. */
class AllMarks extends Feedback {
  readonly marks = new Set<number>();

  override mark(mark: number): void {
    this.marks.add(mark);
  }
}

export function runSubject(harness: Harness, subject: Subject, limit = INSTRUCTION_LIMIT): Ending {
  return subject instanceof Uint8Array ? harness.runInput(subject, subject.length, limit) : harness.runCase(subject);
}

/** Gives all the features of each run on the core, numbered as a campaign numbers them. */
export class FeatureMeter {
  private readonly feedback: AllMarks;
  private readonly judge: SelfCheck;

  /** An input runs for at most `limit` instructions. */
  constructor(
    readonly program: CoreProgram,
    private readonly limit = INSTRUCTION_LIMIT,
  ) {
    this.feedback = new AllMarks(program.edges, MARKS);
    this.judge = new SelfCheck(program.sources, {});
  }

  /** The feature of mark 0. */
  get firstMark(): number {
    return this.feedback.firstMark;
  }

  private replayOne(subject: Subject): Uint32Array | Cause {
    const { feedback } = this;
    const { edges, exports } = this.program;
    // After a fault a handler runs on with what its scratch values last held, so a shared `Cpu` would blur the edges.
    const harness = new Harness(exports, { observer: new Marker(feedback) });
    // A run that was stopped leaves its counts behind.
    feedback.discard();
    feedback.marks.clear();
    const ending = runSubject(harness, subject, this.limit);
    const cause = ending >= Ending.Invariant ? this.judge.ofEnding(harness, ending) : undefined;
    if (cause && isBug(cause.kind)) return cause;
    edges.scan();
    const features = Array.from(feedback.marks, (mark) => feedback.firstMark + mark);
    for (const edge of edges.hit()) features.push(edges.featureOf(edge));
    return new Uint32Array(features);
  }

  /** For each subject its features, or the bug that it met in the core. */
  replay(subjects: readonly Subject[]): (Uint32Array | Cause)[] {
    const results: (Uint32Array | Cause)[] = [];
    scoutOf(this.program.exports)?.expect(subjects);
    eachWithin(
      STALL_MS,
      subjects.length,
      (index) => {
        results[index] = this.replayOne(subjects[index]);
      },
      (index) => {
        results[index] = STALLED;
      },
    );
    return results;
  }
}
