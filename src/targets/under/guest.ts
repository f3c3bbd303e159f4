import { NONE } from '../../case/flat.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { UsageError } from '../../platform/errors.js';
import { printable } from '../../platform/text.js';
import { bitsOf, type ModeName } from '../../x86/architecture.js';
import { Child, describeEnding, lastWords } from '../child.js';
import { MODES } from '../cpu/cpu.js';
import { ineligibility } from '../cpu/eligible.js';
import { awaitGreeting, Exchange, skipped } from '../cpu/exchange.js';
import { type Greeting, MISSING_EXTENSION, NEEDS_RESTART, STALE_CODE, UNFIT_BLOCK } from '../cpu/wire.js';
import type { FlatResult } from '../flat.js';
import { buildGuest, type GuestBits } from './build.js';
import { crashOf, trueEnding } from './last-words.js';
import { isSteadyBlock } from './steady-block.js';

/** As in `guest/main.c`. */
enum Option {
  Signals = 1,
  Sandbox = 2,
  X87 = 4,
}
const MOST_UNSENT = 32;
/** What the guest is asked to use, in the order in which that is tried. */
const AMBITIONS = [Option.Signals | Option.X87, Option.Signals, Option.X87, 0];

const START_TIMEOUT_MS = 20_000;
/** The command under which the guest runs on the CPU itself, where it can have a seccomp filter. */
const NATIVE = /^(\S*\/)?env$/;
const EXCEPTION_SIGNALS = /^SIG(SEGV|BUS|ILL|FPE|TRAP)$/;

type Outcome = FlatResult['outcome'];

const STALE: Outcome = {
  kind: 'crash',
  error: STALE_CODE,
  message: 'an instruction was overwritten, and the old one ran',
  frames: [],
};

function greetingOf(child: Child, options: number): Promise<Greeting | undefined> {
  child.write(Uint8Array.of(options));
  return awaitGreeting(child, START_TIMEOUT_MS);
}

function whySilent(child: Child): string {
  const { ending } = child;
  return `${ending ? describeEnding(trueEnding(ending)) : 'gave no answer'}${lastWords(child.takeLog())}`;
}

/** The guest for one width of code, under a translator. It is started again whenever it dies or stalls. */
export class Guest {
  readonly modes: ModeName[];
  private readonly exchange: Exchange;

  private constructor(
    private readonly command: string,
    private readonly child: Child,
    private readonly options: number,
    readonly greeting: Greeting,
    timeoutMs: number,
  ) {
    this.modes = MODES.filter((mode) => bitsOf(mode) === greeting.bits);
    const obstacle = (cases: FlatCases, index: number): string | undefined => {
      const machine = cases.machineAt(index);
      const reason = ineligibility(machine, this.modes);
      return reason ?? (machine.blockLength > 0 && !isSteadyBlock(cases.at(index)) ? UNFIT_BLOCK : undefined);
    };
    this.exchange = new Exchange(child, timeoutMs, obstacle);
  }

  /** The guest, or what became of the command. One that fails at signals or the x87 is tried without. */
  static async start(command: string, bits: GuestBits, timeoutMs: number): Promise<Guest | string> {
    // The guest's path is an argument of the shell, so it stays one word. A dying translator leaves no core file.
    const argv = ['/bin/sh', '-c', `ulimit -c 0; ${command} "$1"`, 'sh', await buildGuest(bits)];
    const sandbox = NATIVE.test(command) ? Option.Sandbox : 0;
    let failure = '';
    for (const options of AMBITIONS.map((each) => each | sandbox)) {
      const child = new Child({ argv, channel: 'descriptors' });
      const greeting = await greetingOf(child, options);
      if (greeting) return new Guest(command, child, options, greeting, timeoutMs);
      failure = whySilent(child);
      await child.close(0);
    }
    return failure;
  }

  /** It runs on the CPU itself. */
  get isNative(): boolean {
    return (this.options & Option.Sandbox) !== 0;
  }

  get hasX87(): boolean {
    return (this.options & Option.X87) !== 0;
  }

  /** What the translator failed at when the guest started. */
  get lacks(): string[] {
    return [...(this.hasX87 ? [] : ['fxrstor']), ...(this.options & Option.Signals ? [] : ['signals'])];
  }

  /** For a guest that has left a case unanswered. It is started again. */
  private async failure(): Promise<Outcome> {
    const ending = this.child.ending && trueEnding(this.child.ending);
    const log = this.child.takeLog();
    await this.restart();
    if (!ending) return { kind: 'hang' };
    const undelivered = !(this.options & Option.Signals) && 'signal' in ending && EXCEPTION_SIGNALS.test(ending.signal);
    return undelivered ? skipped('exception that the translator cannot deliver') : crashOf(log, ending);
  }

  /** Replies are buffered, so the first cases without one are tried one at a time. Returns those after the culprit. */
  private async findCulprit(cases: FlatCases, left: number[], results: readonly FlatResult[]): Promise<number[]> {
    const first = await this.failure();
    if (left.length === 1) {
      results[left[0]].outcome = first;
      return [];
    }
    for (const [place, index] of left.slice(0, MOST_UNSENT).entries()) {
      this.child.takeLog();
      if ((await this.exchange.run(cases, [index], results)).length === 0) continue;
      results[index].outcome = await this.failure();
      return left.slice(place + 1);
    }
    // It took what had gone before. Triage will find that a fresh translator does not repeat it, and say so.
    if (first?.kind === 'crash') results[left[0]].outcome = first;
    return left.slice(MOST_UNSENT);
  }

  async run(cases: FlatCases, chosen: readonly number[], results: readonly FlatResult[]): Promise<void> {
    this.child.takeLog();
    let left = await this.exchange.run(cases, chosen, results);
    while (left.length > 0)
      left = await this.exchange.run(cases, await this.findCulprit(cases, left, results), results);
    const again: number[] = [];
    for (const index of chosen) {
      const result = results[index];
      const reason = result.outcome?.kind === 'skipped' ? result.outcome.reason : undefined;
      // A signal does not tell it.
      result.final.error = NONE;
      if (reason === MISSING_EXTENSION) result.outcome = { kind: 'unimplemented-instruction' };
      else if (reason === STALE_CODE) result.outcome = STALE;
      else if (reason === NEEDS_RESTART) again.push(index);
    }
    if (again.length === 0) return;
    await this.restart();
    await this.run(cases, again, results);
  }

  async restart(): Promise<void> {
    await this.child.kill();
    await this.child.restart();
    if (!(await greetingOf(this.child, this.options)))
      throw new UsageError(`${printable(this.command)} does not start again: it ${whySilent(this.child)}`);
  }

  close(): Promise<void> {
    return this.child.close();
  }
}
