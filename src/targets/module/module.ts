import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Case } from '../../case/case.js';
import { parseFinal } from '../../case/parse.js';
import { fileError, messageOf, UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import { printable } from '../../platform/text.js';
import { Child, describeEnding, lastWords } from '../child.js';
import { DEFAULT_CAPABILITIES, parseDeclaration } from '../declaration.js';
import { BAD_ANSWER } from '../exec/answer.js';
import { LineReader, requestLine } from '../exec/lines.js';
import { parseCrashLog } from '../native/crash-log.js';
import { closingOnFailure } from '../opening.js';
import type { Outcome, Result, Target, TargetOptions } from '../target.js';
import type { Answer, Greeting } from './serve.js';

const START_TIMEOUT_MS = 60_000;
const CASES_A_WRITE = 32;

function outcomeOf({ outcome }: Answer): Outcome {
  if (outcome.kind === 'skipped') return { kind: 'skipped', reason: printable(outcome.reason) };
  if (outcome.kind !== 'ran') return outcome;
  try {
    return { kind: 'ran', final: parseFinal(outcome.final) };
  } catch (error) {
    return { kind: 'crash', error: BAD_ANSWER, message: messageOf(error), frames: [] };
  }
}

/** A Node program that calls `serve`. It answers each case before it starts the next, so the first unanswered is to blame. */
class ServedTarget implements Target {
  description: string;
  capabilities = DEFAULT_CAPABILITIES;
  edges = 0;
  private readonly child: Child;
  private reader: LineReader;
  private used = false;
  private lost = false;

  constructor(
    words: readonly string[],
    private readonly name: string,
    private readonly options: TargetOptions,
  ) {
    this.description = name;
    this.child = new Child({ argv: [process.execPath, ...words], channel: 'descriptors' });
    this.reader = new LineReader(this.child);
  }

  async greet(): Promise<void> {
    const line = await this.reader.read(performance.now() + START_TIMEOUT_MS);
    if (typeof line === 'string') {
      const what = this.child.ending ? describeEnding(this.child.ending) : 'stalled';
      throw new UsageError(`${this.name} ${what} while it was loading${lastWords(this.child.takeLog())}`);
    }
    const greeting: Greeting = JSON.parse(line.text);
    if ('problem' in greeting) throw new UsageError(`${this.name} ${printable(greeting.problem)}`);
    const { name, capabilities } = parseDeclaration(greeting.declaration, this.name);
    this.description = name ?? this.name;
    this.capabilities = capabilities;
    this.edges = Math.max(this.edges, greeting.edges);
  }

  private async startAgain(): Promise<void> {
    await this.child.restart();
    this.reader = new LineReader(this.child);
    this.used = this.lost = false;
    await this.greet();
  }

  private async receive(): Promise<Result> {
    const line = await this.reader.read(performance.now() + this.options.timeoutMs);
    if (typeof line !== 'string') {
      const answer: Answer = JSON.parse(line.text);
      this.edges = Math.max(this.edges, answer.edges ?? 0);
      return { outcome: outcomeOf(answer), ...(answer.features && { features: Uint32Array.from(answer.features) }) };
    }
    this.lost = true;
    const ending = this.child.ending;
    await this.child.kill();
    if (!ending) return { outcome: { kind: 'hang' } };
    const { error, message } = parseCrashLog(this.child.takeLog(), ending);
    return { outcome: { kind: 'crash', error, message, frames: [] } };
  }

  async run(cases: readonly Case[]): Promise<Result[]> {
    const results: Result[] = [];
    while (results.length < cases.length) {
      if (this.lost || this.child.ending) await this.startAgain();
      this.used = true;
      this.child.takeLog();
      for (let at = results.length; at < cases.length; at += CASES_A_WRITE) {
        this.child.write(
          cases
            .slice(at, at + CASES_A_WRITE)
            .map(requestLine)
            .join(''),
        );
      }
      while (results.length < cases.length && !this.lost) results.push(await this.receive());
    }
    return results;
  }

  async restart(): Promise<void> {
    if (this.used) await this.startAgain();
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
