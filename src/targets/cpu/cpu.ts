import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Case } from '../../case/case.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import { printable } from '../../platform/text.js';
import { bitsOf, type ModeName } from '../../x86/architecture.js';
import { Child, describeEnding } from '../child.js';
import { compile } from '../compile.js';
import { CaseBridge, type FlatResult, type FlatTarget } from '../flat.js';
import { closingOnFailure } from '../opening.js';
import type { Capabilities, Result, StateGroup, TargetOptions } from '../target.js';
import { ineligibility, MAX_STEPS } from './eligible.js';
import { awaitGreeting, Exchange, everyIndex, skipped } from './exchange.js';
import type { Greeting } from './wire.js';

export type Vendor = 'intel' | 'amd' | 'other';

export interface Cpu extends FlatTarget {
  readonly vendor: Vendor;
  /** The process that runs the cases just now. */
  readonly pid: number | undefined;
}

const VENDORS: Record<string, Vendor> = { GenuineIntel: 'intel', AuthenticAMD: 'amd', HygonGenuine: 'amd' };

/** No allow-listed instruction can tell protected mode from compatibility mode, so one stands in for the other. */
export const MODES: readonly ModeName[] = ['long64', 'compat32', 'prot32', 'compat16', 'prot16'];

const START_TIMEOUT_MS = 10_000;

/** The case owns `fs`, so nothing may use thread-local storage: neither the stack protector nor lazy binding. */
const FLAGS =
  '-O2 -fPIE -pie -fno-stack-protector -fno-strict-aliasing -fcf-protection=none -U_FORTIFY_SOURCE -Wl,-z,now';

/** The path of the helper program, which is built on first use. */
export async function buildHelper(): Promise<string> {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new UsageError(`the host CPU needs Linux on x86-64, and this is ${process.platform} on ${process.arch}`);
  }
  const folder = packageFile('src', 'targets', 'cpu', 'helper');
  const files = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));
  return compile({
    name: 'cpu-helper',
    sources: files.filter((path) => path.endsWith('.c')),
    headers: files.filter((path) => path.endsWith('.h')),
    flags: FLAGS.split(' '),
  });
}

async function greetingOf(child: Child): Promise<Greeting> {
  const greeting = await awaitGreeting(child, START_TIMEOUT_MS);
  if (greeting) return greeting;
  const ending = child.ending ? describeEnding(child.ending) : 'did not start';
  throw new UsageError(`the host CPU's helper ${printable(child.takeLog().split('\n')[0] || ending)}`);
}

/** `add ax, ax` in any mode, and a jump, so that both ways of running an instruction are tried. */
function probe(mode: ModeName): Case {
  const ram = [{ address: 0x20000n, bytes: Uint8Array.of(0x01, 0xc0, 0x72, 0x00) }];
  return {
    name: 'probe',
    mode,
    cpl: 3,
    steps: 2,
    initial: { regs: { rax: 21n, rip: 0x20000n }, segs: {}, ram, absent: [] },
  };
}

class HostCpu implements Cpu {
  readonly description: string;
  readonly vendor: Vendor;
  readonly capabilities: Capabilities;
  readonly edges = 0;
  readonly inUserSpace = true;
  private readonly exchange: Exchange;
  private readonly bridge = new CaseBridge(this);

  constructor(
    private readonly child: Child,
    { bits, vendorId, name, extensions }: Greeting,
    timeoutMs: number,
  ) {
    this.exchange = new Exchange(child, timeoutMs, (cases, index) =>
      ineligibility(cases.machineAt(index), this.capabilities.modes),
    );
    this.description = printable(name);
    this.vendor = VENDORS[vendorId] ?? 'other';
    const modes = MODES.filter((mode) => bitsOf(mode) >= bits);
    const state: StateGroup[] = ['xmm', 'fs-gs-base', 'absent', 'x87'];
    if (extensions.includes('avx')) state.push('ymm');
    this.capabilities = { modes, cpls: [3], state, extensions, maxSteps: MAX_STEPS, blocks: true };
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Some kernels and sandboxes accept the segments and then cannot run code in them. */
  async dropBrokenModes(): Promise<void> {
    const results = await this.run(this.capabilities.modes.map(probe));
    this.capabilities.modes = this.capabilities.modes.filter((_, index) => {
      const { outcome } = results[index];
      return outcome.kind === 'ran' && !outcome.final.exception && outcome.final.regs.rax === 42n;
    });
    if (this.capabilities.modes.length === 0)
      throw new UsageError("the host CPU's helper cannot run code on this system");
  }

  async run(cases: readonly Case[]): Promise<Result[]> {
    const results = await this.bridge.run(cases);
    return results.map((result, at) => (cases[at].host?.failure ? { outcome: skipped('failing op') } : result));
  }

  async runFlat(cases: FlatCases, results: readonly FlatResult[]): Promise<void> {
    const unanswered = await this.exchange.run(cases, everyIndex(cases), results);
    if (unanswered.length > 0) await this.restart();
    // Replies are buffered, so the first case without one need not be the culprit: go on one at a time.
    for (const index of unanswered) {
      if ((await this.exchange.run(cases, [index], results)).length === 0) continue;
      results[index].outcome = skipped('the helper died or stalled');
      await this.restart();
    }
  }

  async restart(): Promise<void> {
    await this.child.restart();
    await greetingOf(this.child);
  }

  close(): Promise<void> {
    return this.child.close();
  }
}

/** The CPU that we run on, as a target. Cases run at ring 3 in a sandboxed process. */
export async function openCpu({ timeoutMs }: TargetOptions): Promise<Cpu> {
  const child = new Child({ argv: [await buildHelper()], channel: 'stdio' });
  return closingOnFailure(child, async () => {
    const cpu = new HostCpu(child, await greetingOf(child), timeoutMs);
    await cpu.dropBrokenModes();
    return cpu;
  });
}
