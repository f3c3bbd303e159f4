import { execFile } from 'node:child_process';
import type { Case } from '../../case/case.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { UsageError } from '../../platform/errors.js';
import { printable } from '../../platform/text.js';
import { MODE_NAMES } from '../../x86/architecture.js';
import { MAX_STEPS } from '../cpu/eligible.js';
import { skipped } from '../cpu/exchange.js';
import { CaseBridge, type FlatResult, type FlatTarget } from '../flat.js';
import type { Capabilities, Result, StateGroup, TargetOptions } from '../target.js';
import type { WaiverName } from '../waiver-names.js';
import { Guest } from './guest.js';

/** All that the allow-list has. Those that a translator's CPUID does not announce are its missing work. */
// biome-ignore format: a table
const EXTENSIONS = [
  'cmov', 'cx8', 'clfsh', 'multibytenop', 'pause', 'sse', 'sse2', 'x87', 'mmx', 'fxsr', 'cmpxchg16b', 'sse3', 'ssse3',
  'sse4_1', 'sse4_2', 'movbe', 'popcnt', 'lzcnt', 'bmi1', 'bmi2', 'adx', 'aes', 'pclmulqdq', 'sha', 'prefetchw', 'xsave',
  'xsaveopt', 'avx', 'avx2', 'fma', 'f16c',
];

interface Known {
  command: string;
  install?: string;
  waives?: readonly WaiverName[];
}

/** The usual commands, and what installs each. */
export const TRANSLATORS: Record<'qemu' | 'valgrind', Known> = {
  qemu: { command: 'qemu-x86_64 -cpu max', install: 'apt install qemu-user' },
  valgrind: {
    // By default Valgrind keeps only some registers exact at a fault, and does not look for changed code everywhere.
    command:
      'valgrind -q --tool=none --vgdb=no --sigill-diagnostics=no --smc-check=all-non-file ' +
      '--px-default=allregs-at-each-insn --px-file-backed=allregs-at-each-insn',
    install: 'apt install valgrind',
    // From "Limitations" in its manual.
    waives: ['unmasked-exceptions', 'denormal-modes', 'rounding-modes', 'x87-double'],
  },
};

const VERSION_TIMEOUT_MS = 2000;

/** The first line that the command prints for `--version`, if that has a version in it. */
function versionOf(command: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    const options = { timeout: VERSION_TIMEOUT_MS, killSignal: 'SIGKILL' as const };
    const child = execFile('/bin/sh', ['-c', `ulimit -c 0; ${command} --version`], options, (_, out) =>
      resolve(/^.*\d\.\d.*/.exec(out.trimStart())?.[0].slice(0, 100)),
    );
    child.stdin?.on('error', () => {}).end();
  });
}

function capabilitiesOf(guests: readonly Guest[]): Capabilities {
  const [{ greeting, hasX87 }] = guests;
  // Without AVX the upper halves stay as they were, and its instructions are missing work.
  const state: StateGroup[] = hasX87 ? ['xmm', 'x87', 'ymm'] : ['xmm', 'ymm'];
  if (greeting.bits === 64 && greeting.abilities.includes('segments')) state.push('fs-gs-base');
  if (greeting.abilities.includes('page-faults')) state.push('absent');
  const modes = guests.flatMap((guest) => guest.modes);
  return { modes, cpls: [3], state, extensions: EXTENSIONS, maxSteps: MAX_STEPS, blocks: true };
}

class Translator implements FlatTarget {
  readonly capabilities: Capabilities;
  readonly edges = 0;
  readonly inUserSpace = true;
  private readonly bridge = new CaseBridge(this);

  constructor(
    readonly description: string,
    private readonly guests: readonly Guest[],
    waives: Known['waives'],
  ) {
    this.capabilities = { ...capabilitiesOf(guests), ...(waives && { waives }) };
  }

  async run(cases: readonly Case[]): Promise<Result[]> {
    const results = await this.bridge.run(cases);
    return results.map((result, at) => (cases[at].host?.failure ? { outcome: skipped('failing op') } : result));
  }

  async runFlat(cases: FlatCases, results: readonly FlatResult[]): Promise<void> {
    const { guests } = this;
    const shares: number[][] = guests.map(() => []);
    // The first guest is given the modes that none has, and skips them.
    for (let index = 0; index < cases.length; index++) {
      const mode = MODE_NAMES[cases.at(index).mode];
      const place = guests.findIndex(({ modes }) => modes.includes(mode));
      shares[Math.max(place, 0)].push(index);
    }
    await Promise.all(guests.map((guest, at) => guest.run(cases, shares[at], results)));
  }

  async restart(): Promise<void> {
    await Promise.all(this.guests.map((guest) => guest.restart()));
  }

  async close(): Promise<void> {
    await Promise.all(this.guests.map((guest) => guest.close()));
  }
}

/** A translator as a target. It gets the 64-bit guest and the 32-bit one, and keeps those that it runs. */
export async function openUnder(
  { install, waives, ...given }: Known,
  { timeoutMs }: TargetOptions,
): Promise<FlatTarget> {
  const command = given.command.trim();
  if (command === '') throw new UsageError("under: needs a command after it, as in 'under:qemu-x86_64 -cpu max'");
  const tries = await Promise.allSettled(([64, 32] as const).map((bits) => Guest.start(command, bits, timeoutMs)));
  const guests = tries.flatMap((each) =>
    each.status === 'fulfilled' && each.value instanceof Guest ? each.value : [],
  );
  if (guests.length === 0) {
    const [wide] = tries;
    if (wide.status === 'rejected') throw wide.reason;
    const advice = install && /not found/.test(String(wide.value)) ? `. Get it with ${install}` : '';
    throw new UsageError(`${printable(command)} did not run the guest program. It ${wide.value}${advice}`);
  }
  const [{ isNative, greeting, lacks }] = guests;
  const name = isNative ? greeting.name : ((await versionOf(command)) ?? command);
  return new Translator(
    printable(lacks.length > 0 ? `${name} (without working ${lacks.join(' or ')})` : name),
    guests,
    waives,
  );
}

export function openTranslator(name: keyof typeof TRANSLATORS, options: TargetOptions): Promise<FlatTarget> {
  return openUnder(TRANSLATORS[name], options);
}
