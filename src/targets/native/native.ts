import { basename } from 'node:path';
import type { Case } from '../../case/case.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { withLocatedFailure } from '../../harness/located.js';
import { UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import { grouped, hex, printable } from '../../platform/text.js';
import { Child, describeEnding, type Ending, lastWords, signalName } from '../child.js';
import { parseDeclaration } from '../declaration.js';
import { CaseBridge, type FlatResult, type FlatTarget } from '../flat.js';
import { closingOnFailure } from '../opening.js';
import {
  type Capabilities,
  type Frame,
  OPTIONAL_GROUPS,
  type Outcome,
  type Result,
  type Target,
  type TargetOptions,
} from '../target.js';
import { framesAt, framesFromGdb } from './backtrace.js';
import { type CrashLog, parseCrashLog } from './crash-log.js';
import { ownFrames } from './own-frames.js';
import { ReplyReader } from './replies.js';
import { RequestWriter } from './requests.js';
import { BATCH_CASES, MAX_EDGES, Protocol, RESTART, ReplyKind } from './wire.js';

export const HEADER_PATH = packageFile('src', 'targets', 'native', 'emufuzz.h');

/** A program built with `emufuzz.h`. */
export interface NativeProgram {
  argv: readonly string[];
  /** For messages. */
  name: string;
  /** For one of our own adapters, around a system library on which gdb and addr2line would be wasted. */
  builtIn?: { capabilities?: Capabilities };
}

const START_TIMEOUT_MS = 30_000;
const SIGNATURE_FRAMES = 8;
const KNOWN_CRASHES = 4096;

const SANITIZER_DEFAULTS = 'halt_on_error=1:print_stacktrace=1:detect_leaks=0';
/** Naming frames in each report could outlast the timeout, and signals are for the header and the target to handle. */
const SANITIZER_MUSTS =
  'symbolize=0:color=never:stack_trace_format=DEFAULT:log_path=stderr:' +
  'handle_segv=0:handle_sigbus=0:handle_sigfpe=0:handle_sigill=0:handle_sigtrap=0:handle_abort=0';

/** Of two settings of a sanitizer's option, the later wins. */
function environment({ timeoutMs }: TargetOptions): Record<string, string> {
  const env: Record<string, string> = { RUST_BACKTRACE: '0', EMUFUZZ_NATIVE_TIMEOUT_MS: String(Math.ceil(timeoutMs)) };
  for (const name of ['ASAN_OPTIONS', 'UBSAN_OPTIONS', 'MSAN_OPTIONS', 'TSAN_OPTIONS'])
    env[name] = `${SANITIZER_DEFAULTS}:${process.env[name] ?? ''}:${SANITIZER_MUSTS}`;
  return env;
}

class NativeTarget implements FlatTarget {
  description: string;
  capabilities!: Capabilities;
  edges = 0;
  private readonly child: Child;
  private readonly bridge = new CaseBridge(this);
  private readonly requests = new RequestWriter();
  private readonly reader = new ReplyReader();
  private pid = 0;
  /** Frames by the addresses of a crash, since a campaign may meet one crash thousands of times. */
  private readonly knownFrames = new Map<string, Frame[]>();

  constructor(
    private readonly program: NativeProgram,
    private readonly options: TargetOptions,
  ) {
    this.description = program.name;
    this.child = new Child({ argv: program.argv, channel: 'descriptors', env: environment(options) });
  }

  async greet(): Promise<void> {
    const { name } = this.program;
    const hello = this.reader;
    hello.reset();
    if (!(await hello.receive(this.child, START_TIMEOUT_MS)) || hello.kind !== ReplyKind.Hello) {
      const ending = this.child.ending;
      const what = ending ? `${describeEnding(ending)} before it called` : 'did not call';
      throw new UsageError(`${name} ${what} emufuzz_serve${lastWords(this.child.takeLog())}`);
    }
    if (!(hello.first in Protocol)) {
      throw new UsageError(
        `${name} was built with another version of emufuzz.h: build it with ${printable(HEADER_PATH)}`,
      );
    }
    this.requests.protocol = hello.protocol = hello.first;
    const declaration = parseDeclaration(hello.text(), name);
    this.description = declaration.name ?? name;
    this.capabilities = this.program.builtIn?.capabilities ?? declaration.capabilities;
    const uncarried = this.capabilities.state.find((group) => OPTIONAL_GROUPS.includes(group));
    if (uncarried && hello.protocol === Protocol.WholeStates) {
      throw new UsageError(
        `${name} declares ${uncarried} state, which its emufuzz.h lacks: build it with ${printable(HEADER_PATH)}`,
      );
    }
    this.requests.ops = this.capabilities.ops;
    if (this.requests.ops && hello.protocol < Protocol.Ops)
      throw new UsageError(`${name} declares ops, which its emufuzz.h lacks: build it with ${printable(HEADER_PATH)}`);
    this.pid = hello.second;
    this.edges = Math.min(hello.edges, MAX_EDGES);
    if (hello.edges > MAX_EDGES)
      this.description += ` (${grouped(hello.edges)} edges, of which only ${grouped(MAX_EDGES)} are told apart)`;
  }

  run(cases: readonly Case[]): Promise<Result[]> {
    return this.bridge.run(this.capabilities.ops ? cases.map(withLocatedFailure) : cases);
  }

  async runFlat(cases: FlatCases, results: readonly FlatResult[]): Promise<void> {
    // When the whole program is lost, so are the replies that it held back. Those cases then run one at a time.
    let aloneUntil = 0;
    for (let done = 0; done < cases.length; ) {
      const alone = done < aloneUntil;
      const end = alone ? done + 1 : cases.length;
      done = await this.exchange(cases, results, done, end);
      if (done === end) continue;
      if (alone) results[done].set({ outcome: this.lostOutcome() }, cases.at(done++).state());
      else aloneUntil = done + BATCH_CASES;
      await this.startAgain();
    }
  }

  /** Returns the first case that has no result, which is `end` unless the program was lost. */
  private async exchange(
    cases: FlatCases,
    results: readonly FlatResult[],
    first: number,
    end: number,
  ): Promise<number> {
    const { child, reader } = this;
    child.write(this.requests.encode(cases, first, end));
    // The header answers a hang by itself, but holds replies back until the end of a batch.
    const patience = this.options.timeoutMs * 2 * Math.min(end - first, BATCH_CASES) + 2000;
    for (let at = first; at < end; at++) {
      if (reader.answersUnsent(cases.at(at), results[at])) continue;
      if (!reader.next() && !(await reader.receive(child, patience))) return at;
      this.edges = Math.max(this.edges, Math.min(reader.edges, MAX_EDGES));
      reader.fill(results[at], cases.at(at));
      if (reader.kind === ReplyKind.Died) results[at].outcome = await this.death(cases, at);
    }
    return end;
  }

  private lostOutcome(): Outcome {
    const ending = this.child.ending;
    if (!ending) return { kind: 'hang' };
    const { error, message } = parseCrashLog(this.child.takeLog(), ending);
    return { kind: 'crash', error, message, frames: [] };
  }

  private async death(cases: FlatCases, at: number): Promise<FlatResult['outcome']> {
    const reply = this.reader;
    const signal = reply.first === 0 ? undefined : (signalName(reply.first) ?? `signal ${reply.first}`);
    const ending: Ending = signal ? { signal } : { code: reply.second };
    const log = parseCrashLog(reply.text(), ending);
    const frames = await this.framesOf(log, cases, at);
    if (!log.nullCall) return { kind: 'crash', error: log.error, message: log.message, frames };
    return { kind: 'unimplemented-op', op: callSite(frames[0], log), frames };
  }

  private async remembered(signature: unknown, find: () => Promise<Frame[]>): Promise<Frame[]> {
    const key = JSON.stringify(signature);
    const frames = this.knownFrames.get(key) ?? (await find());
    if (this.knownFrames.size >= KNOWN_CRASHES) this.knownFrames.clear();
    this.knownFrames.set(key, frames);
    return frames;
  }

  private async framesOf(
    { error, addresses, named, sanitizer }: CrashLog,
    cases: FlatCases,
    at: number,
  ): Promise<Frame[]> {
    if (named) return ownFrames(named);
    const tools = !this.program.builtIn;
    // The innermost addresses do not tell crashes apart: each uncaught exception or panic has the same ones.
    const plain = await this.remembered(addresses, () => framesAt(addresses, tools));
    // The adapter's own name and offsets change with each build.
    if (!tools) return plain.filter(({ file }) => file !== basename(this.program.argv[0]));
    if (sanitizer || !error.startsWith('SIG') || error === 'SIGKILL') return plain;
    const debug = (): Promise<Frame[]> =>
      framesFromGdb(this.pid, new RequestWriter(this.requests.protocol, this.requests.ops).encode(cases, at, at + 1));
    // Without a backtrace, nothing says that this crash has been seen before.
    if (addresses.length === 0) return debug();
    const debugged = await this.remembered([error, plain.slice(0, SIGNATURE_FRAMES)], debug);
    return debugged.length > 0 ? debugged : plain;
  }

  private async startAgain(): Promise<void> {
    await this.child.kill();
    await this.child.restart();
    await this.greet();
  }

  async restart(): Promise<void> {
    if (this.child.ending) await this.startAgain();
    else this.child.write(RESTART);
  }

  close(): Promise<void> {
    return this.child.close();
  }
}

/** `emulate_rdmsr (msr.c:13)`, or as much of that as the program's symbols give. */
function callSite(frame: Frame | undefined, { addresses }: CrashLog): string {
  if (!frame) return 'a null pointer';
  if (frame.line !== undefined) return `${frame.function} (${basename(frame.file ?? '')}:${frame.line})`;
  return frame.function.includes('+0x') ? frame.function : `${frame.function} (${hex(addresses[0]?.offset ?? 0)})`;
}

export async function openNative(program: NativeProgram, options: TargetOptions): Promise<Target> {
  const target = new NativeTarget(program, options);
  await closingOnFailure(target, () => target.greet());
  return target;
}
