import { readSync, writeSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import type { Case } from '../../case/case.js';
import type { JsonObject } from '../../case/json-values.js';
import { parseCase } from '../../case/parse.js';
import { finalToJson } from '../../case/write.js';
import type { Sources } from '../../engine/stack.js';
import type { Outcome } from '../target.js';
import type { ModuleTarget } from './define.js';
import { outcomeOfThrow, runDefinition } from './run.js';

/** The child's side of a module target: cases from descriptor 3, and a line on descriptor 4 for each as it ends. */

export type Greeting = { declaration: JsonObject; edges: number } | { problem: string };

export interface Answer {
  /** As an `Outcome`, with `final` in the case format. */
  outcome: Exclude<Outcome, { kind: 'ran' }> | { kind: 'ran'; final: JsonObject };
  features?: number[];
  edges?: number;
}

export interface Instruments {
  sources: Sources;
  readonly edges: number;
  /** The features that are new, if any. */
  collect(): number[] | undefined;
}

const INPUT = 3;
const OUTPUT = 4;
const STACK_DEPTH = 32;

export function send(message: Greeting | Answer): void {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(OUTPUT, bytes, sent);
}

function* requests(): Generator<string> {
  const buffer = Buffer.alloc(1 << 16);
  const decoder = new StringDecoder();
  let partial = '';
  for (let got = readSync(INPUT, buffer); got > 0; got = readSync(INPUT, buffer)) {
    const lines = (partial + decoder.write(buffer.subarray(0, got))).split('\n');
    partial = lines.pop() ?? '';
    yield* lines;
  }
}

async function outcomeOf(target: ModuleTarget, line: string): Promise<Outcome> {
  let testCase: Case;
  try {
    testCase = parseCase(JSON.parse(line));
  } catch {
    return { kind: 'skipped', reason: 'not a valid case' };
  }
  return runDefinition(target, testCase);
}

export async function serve(target: ModuleTarget, instruments: Instruments): Promise<never> {
  const { name, modes, cpls, state, extensions, maxSteps } = target;
  Error.stackTraceLimit = STACK_DEPTH;
  // A promise that never settles is a hang, and must not look like a clean exit.
  setInterval(() => {}, 1 << 30);
  let interrupt: (error: unknown) => void;
  process.on('uncaughtException', (error) => interrupt(error));
  instruments.collect();
  send({ declaration: { name, modes, cpls, state, extensions, maxSteps }, edges: instruments.edges });
  for (const line of requests()) {
    const outcome = await new Promise<Outcome>((resolve, reject) => {
      interrupt = reject;
      outcomeOf(target, line).then(resolve, reject);
    }).catch((error) => outcomeOfThrow(error, instruments.sources));
    const features = instruments.collect();
    send({
      outcome: outcome.kind === 'ran' ? { kind: 'ran', final: finalToJson(outcome.final) } : outcome,
      ...(features && { features, edges: instruments.edges }),
    });
  }
  process.exit(0);
}
