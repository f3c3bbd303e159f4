import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import type { Case } from '../case/case.js';
import { Random } from '../engine/random.js';
import { CaseGenerator } from '../harness/generate.js';
import { Ending, Harness } from '../harness/harness.js';
import { Flag, Reg } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { Repeat } from '../x86/decode/instruction.js';
import * as core from '../x86/index.js';
import { Access } from '../x86/ops.js';
import { type State, Word } from '../x86/state.js';
import { U64 } from '../x86/u64.js';
import { Family, familyOf } from './family.js';
import { NO_LIMITS, Profile } from './profile.js';
import { AREAS, DATA_SIZE } from './values.js';

/** What the host CPU can run, of the rows that have these relations. Their share of a search has its own test. */
const PROFILE = new Profile(
  {
    ...NO_LIMITS,
    modes: ['long64'],
    cpls: [3],
    segments: false,
    control: false,
    coreOnly: false,
  },
  ({ row }) => familyOf(row) === Family.Basic,
);
const FORMS = new Map(PROFILE.forms.map((form) => [form.id, form]));
const SEEDS = [1, 2, 3, 4, 5];

/** Makes a harness into an emulator with a fault. */
type Fault = (testCase: Case) => Harness;

const low = (state: State, register: number): number => state[Word.Gpr + register * 2];
const at = (address: number): U64 => new U64().set(address, 0);

/** A fault that is worked in after each step, given the state in which the step began. */
function afterStep(slip: (cpu: Cpu, before: State) => void): Fault {
  const step = (cpu: Cpu): Step => {
    const before = cpu.state.slice();
    const status = core.step(cpu);
    if (status === Step.Retired) slip(cpu, before);
    return status;
  };
  const harness = new Harness({ Cpu: core.Cpu, step });
  return () => harness;
}

/** From `least` bytes on, `rep movsb` reads its whole source before it writes. */
function memmove(least: number, direction: number): Fault {
  const pristine = new Harness(core);
  let begun: State | undefined;
  const faulty = afterStep((cpu, before) => {
    if (cpu.insn.row.names[0] !== 'movsb' || cpu.insn.repeat === Repeat.None) return;
    begun ??= before;
    const count = low(begun, Reg.Cx);
    if (cpu.unfinished || count < least || count > 1024 || (cpu.flags & Flag.Direction) !== direction) return;
    const back = direction ? count - 1 : 0;
    const data = new Uint8Array(count);
    pristine.host.read(at(low(begun, Reg.Si) - back), count, data, Access.Read);
    cpu.ops.write?.(at(low(begun, Reg.Di) - back), count, data, Access.Write);
  });
  return (testCase) => {
    begun = undefined;
    pristine.loadCase(testCase);
    return faulty(testCase);
  };
}

/** Gives up a repetition that is not over after `limit` elements. */
function givesUp(limit: number, repeat: Repeat): Fault {
  let done = 0;
  const faulty = afterStep((cpu) => {
    done += cpu.repeatLimit;
    if (!cpu.unfinished || done < limit || cpu.insn.repeat !== repeat) return;
    cpu.unfinished = false;
    cpu.state[Word.Rip] += cpu.insn.length;
  });
  return (testCase) => {
    done = 0;
    return faulty(testCase);
  };
}

/** Fetches the code as it was at the start. */
function staleCode(): Fault {
  const [harness, pristine] = [new Harness(core), new Harness(core)];
  harness.host.fetch = (...request) => pristine.host.fetch(...request);
  return (testCase) => {
    pristine.loadCase(testCase);
    return harness;
  };
}

/** Copies from memory to memory a byte at a time, so that it reads what it has just written. */
function bytewiseCopy(): Fault {
  const harness = new Harness(core);
  const { host } = harness;
  const [read, write] = [host.read.bind(host), host.write.bind(host)];
  let source = 0;
  host.read = (address, ...rest) => {
    source = address.lo;
    return read(address, ...rest);
  };
  host.write = (address, size, data, access) => {
    const distance = address.lo - source;
    for (let byte = distance; distance > 0 && byte < size; byte++) data[byte] = data[byte - distance];
    return write(address, size, data, access);
  };
  return () => {
    source = 0;
    return harness;
  };
}

/** Loses the result of an instruction whose operands are related in this way. */
function losesResult(related: (cpu: Cpu, before: State) => boolean): Fault {
  return afterStep((cpu, before) => {
    if (!related(cpu, before)) return;
    cpu.state.set(before.subarray(Word.Gpr, Word.Gpr + 32), Word.Gpr);
    cpu.state[Word.Rflags] = before[Word.Rflags];
  });
}

const highAndLow = ({ insn }: Cpu): boolean =>
  !insn.hasMemory && insn.operandSize === 1 && insn.rex === 0 && (insn.reg ^ insn.rm) === 4;
const threeRoles = ({ insn }: Cpu): boolean => insn.hasMemory && insn.reg === insn.base && insn.base === insn.index;
const equalValues = ({ insn }: Cpu, before: State): boolean =>
  !insn.hasMemory &&
  insn.reg !== insn.rm &&
  insn.operandSize >= 4 &&
  low(before, insn.reg) === low(before, insn.rm) &&
  Math.abs(low(before, insn.reg) % 0x10000) > 0x100;

// biome-ignore format: a table
const FAULTS: readonly (readonly [string, RegExp, Fault, number, number?])[] = [
  // the fault, the mnemonics that have it, the emulator, the inputs allowed, and the steps of each
  ['memmove for 8 bytes or more', /^movsb$/, memmove(8, 0), 60_000],
  ['memmove for 64 bytes or more', /^movsb$/, memmove(64, 0), 60_000],
  ['memmove downwards', /^movsb$/, memmove(8, Flag.Direction), 60_000],
  ['a push that overlaps its source', /^push$/, bytewiseCopy(), 60_000],
  ['a stos that ends after 512 elements', /^stos[bw]$/, givesUp(512, Repeat.WhileEqual), 60_000],
  ['a repe cmps that ends after 64 elements', /^cmps[bw]$/, givesUp(64, Repeat.WhileEqual), 20_000],
  ['a repe scas that ends after 64 elements', /^scas[bw]$/, givesUp(64, Repeat.WhileEqual), 20_000],
  ['a repne scas that ends after 64 elements', /^scas[bw]$/, givesUp(64, Repeat.WhileNotEqual), 60_000],
  ['stale code after a store', /^mov$/, staleCode(), 20_000, 2],
  ['xchg of the two halves of a register', /^xchg$/, losesResult(highAndLow), 60_000],
  ['a destination that is base and index', /^add$/, losesResult(threeRoles), 20_000],
  ['a shift of its own count', /^shl$/, losesResult(({ insn }) => insn.opcode === 0xd3 && !insn.hasMemory && insn.rm === Reg.Cx), 20_000],
  ['mulx with one register for both halves', /^mulx$/, losesResult(({ insn }) => insn.reg === insn.vvvv), 20_000],
  ['cmp of equal values', /^cmp$/, losesResult(equalValues), 60_000],
];

function isInAreas({ initial }: Case): boolean {
  const { code, data } = AREAS.wide;
  return initial.ram.every(({ address, bytes }) => {
    const start = Number(address);
    return Math.abs(start - code) < 0x100 || (start >= data && start + bytes.length <= data + DATA_SIZE);
  });
}

const sound = new Harness(core);

function runBriefly(testCase) {
  sound.loadCase(testCase);
  sound.keepBrief();
  return sound.execute(testCase.steps);
}
const outcome = ({ state, host }: Harness): unknown => [state, host.memory.changedRuns()];

/** Forms are drawn as a search draws them. Those that cannot show the fault count as inputs, but are not made. */
function inputsToFind(names: RegExp, fault: Fault, seed: number, most: number, steps: number): number {
  const random = new Random(seed);
  const generator = new CaseGenerator(random, PROFILE);
  for (let inputs = 1; inputs <= most; inputs++) {
    const form = FORMS.get(PROFILE.pickStart(random));
    if (!form || !names.test(form.row.names[0])) continue;
    const { testCase } = generator.generate(form, steps);
    if (!isInAreas(testCase) || runBriefly(testCase) !== Ending.Finished) continue;
    const faulty = fault(testCase);
    faulty.runCase(testCase);
    if (!isDeepStrictEqual(outcome(faulty), outcome(sound))) return inputs;
  }
  return Number.POSITIVE_INFINITY;
}

describe('new inputs, with no feedback', () => {
  it.each(FAULTS)('find %s in five runs of five', (_, names, fault, most, steps = 1) => {
    const counts = SEEDS.map((seed) => inputsToFind(names, fault, seed, most, steps));
    expect(Math.max(...counts)).toBeLessThanOrEqual(most);
  });

  it('find nothing in an emulator with no fault', () => {
    const faultless = afterStep(() => {});
    expect(inputsToFind(/^(movsb|cmpsw|push|mov)$/, faultless, 1, 10_000, 2)).toBe(Number.POSITIVE_INFINITY);
  });

  it('repeat for long in few cases', () => {
    const random = new Random(1);
    const generator = new CaseGenerator(random, PROFILE);
    const inputs = 40_000;
    let elements = 0;
    for (let made = 0; made < inputs; made++) {
      const form = FORMS.get(PROFILE.pickStart(random));
      if (!form || !/^(movs|cmps|stos|lods|scas)[bw]$/.test(form.row.names[0])) continue;
      const { testCase } = generator.generate(form);
      if (runBriefly(testCase) === Ending.Limit) continue;
      elements += (Number(BigInt.asUintN(16, testCase.initial.regs.rcx ?? 0n)) - low(sound.state, Reg.Cx)) & 0xffff;
    }
    expect(elements / inputs).toBeLessThan(2);
  });
});
