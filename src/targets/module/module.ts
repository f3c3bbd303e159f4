import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Case } from '../../case/case.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { withLocatedFailure } from '../../harness/located.js';
import { fileError, UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import { printable } from '../../platform/text.js';
import { Child, describeEnding, lastWords } from '../child.js';
import { DEFAULT_CAPABILITIES, parseDeclaration } from '../declaration.js';
import { CaseBridge, type FlatResult, type FlatTarget } from '../flat.js';
import { parseCrashLog } from '../native/crash-log.js';
import { ReplyReader } from '../native/replies.js';
import { RequestWriter } from '../native/requests.js';
import { RESTART, RequestFlag } from '../native/wire.js';
import { closingOnFailure } from '../opening.js';
import type { Outcome, Result, Target, TargetOptions } from '../target.js';
import type { Greeting } from './serve.js';

const START_TIMEOUT_MS = 60_000;

/** A Node program that calls `serve`. */
class ServedTarget implements FlatTarget {
  description: string;
  capabilities = DEFAULT_CAPABILITIES;
  edges = 0;
  private readonly child: Child;
  private readonly requests = new RequestWriter();
  private readonly reader = new ReplyReader();
  private readonly bridge = new CaseBridge({ runFlat: (cases, results) => this.runAll(cases, results, true) });
  /** Once it has been lost with replies held back, it answers each case before it starts the next. */
  private fragile = false;
  private used = false;
  private lost = false;
  private renews = false;

  constructor(
    words: readonly string[],
    private readonly name: string,
    private readonly options: TargetOptions,
  ) {
    this.description = name;
    this.child = new Child({ argv: [process.execPath, ...words], channel: 'descriptors' });
  }

  async greet(): Promise<void> {
    this.reader.reset();
    if (!(await this.reader.receive(this.child, START_TIMEOUT_MS))) {
      const what = this.child.ending ? describeEnding(this.child.ending) : 'stalled';
      throw new UsageError(`${this.name} ${what} while it was loading${lastWords(this.child.takeLog())}`);
    }
    const greeting: Greeting = JSON.parse(this.reader.text());
    if ('problem' in greeting) throw new UsageError(`${this.name} ${printable(greeting.problem)}`);
    const { name, capabilities } = parseDeclaration(greeting.declaration, this.name);
    this.description = name ?? this.name;
    this.capabilities = capabilities;
    this.requests.ops = this.capabilities.ops;
    this.edges = Math.max(this.edges, greeting.edges);
    this.renews = greeting.renews;
  }

  private async startAgain(): Promise<void> {
    await this.child.restart();
    this.used = this.lost = false;
    await this.greet();
  }

  private async lostOutcome(): Promise<Outcome> {
    this.lost = true;
    const ending = this.child.ending;
    await this.child.kill();
    if (!ending) return { kind: 'hang' };
    const { error, message } = parseCrashLog(this.child.takeLog(), ending);
    return { kind: 'crash', error, message, frames: [] };
  }

  /** Returns the first case from `first` on that has no result, which is past the last unless the program was lost. */
  private async exchange(
    cases: FlatCases,
    results: readonly FlatResult[],
    first: number,
    prompt: boolean,
  ): Promise<number> {
    const { child, reader } = this;
    this.used = true;
    child.takeLog();
    child.write(this.requests.encode(cases, first, cases.length, prompt ? RequestFlag.Prompt : 0));
    for (let at = first; at < cases.length; at++) {
      if (reader.answersUnsent(cases.at(at), results[at])) continue;
      if (!reader.next() && !(await reader.receive(child, this.options.timeoutMs))) return at;
      this.edges = Math.max(this.edges, reader.edges);
      reader.fill(results[at], cases.at(at));
    }
    return cases.length;
  }

  /** The first unanswered case is to blame only if no reply was held back. Otherwise the rest run again, promptly. */
  private async runAll(cases: FlatCases, results: readonly FlatResult[], careful: boolean): Promise<void> {
    for (let done = 0; done < cases.length; ) {
      if (this.lost || this.child.ending) await this.startAgain();
      const prompt = careful || this.fragile || done === cases.length - 1;
      done = await this.exchange(cases, results, done, prompt);
      if (done === cases.length) return;
      const outcome = await this.lostOutcome();
      if (prompt) results[done].set({ outcome }, cases.at(done++).state());
      else this.fragile = true;
    }
  }

  run(cases: readonly Case[]): Promise<Result[]> {
    return this.bridge.run(this.capabilities.ops ? cases.map(withLocatedFailure) : cases);
  }

  runFlat(cases: FlatCases, results: readonly FlatResult[]): Promise<void> {
    return this.runAll(cases, results, false);
  }

  async restart(): Promise<void> {
    if (this.renews && !this.lost && !this.child.ending) this.child.write(RESTART);
    else if (this.used) await this.startAgain();
  }

  close(): Promise<void> {
    return this.child.close();
  }
}

/** Starts one of our Node programs that serves a `ModuleTarget`. `name` is for messages. */
export async function openServed(words: readonly string[], name: string, options: TargetOptions): Promise<Target> {
  const target = new ServedTarget(words, name, options);
  await closingOnFailure(target, () => target.greet());
  return target;
}

export async function openModule(path: string, options: TargetOptions): Promise<Target> {
  try {
    statSync(path);
  } catch (error) {
    throw fileError('read', printable(path), error);
  }
  return openServed([packageFile('dist', 'module-host.js'), resolve(path)], printable(path), options);
}
