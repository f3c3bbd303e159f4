import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { packageFile } from '../platform/package.js';
import { HEADER_PATH } from '../targets/native/native.js';

/** Emulators with a fault behind one value of an operand. Each function makes one in `folder`, and returns its spec. */

/** Conditions on the 64 bits of `value`, as JavaScript. Without the `n` of their bigints they are C. */
export const CONDITIONS = {
  '16 bits': '(value & 0xffffn) == 0xb3d7n',
  '32 bits': '(value & 0xffffffffn) == 0x5ca1ab1en',
  '64 bits': 'value == 0x7a3c91e5d04b68f2n',
  shifted: '((value >> 13n) & 0xffffffffn) == 0x9d2c5680n',
  masked: '(value & 0x0ff0f0ff00f3f000n) == 0x0a50309e00c27000n',
  halves: '(value & 0xffffffffn) == 0x1badd00dn && value >> 32n == 0x6c8e9cf5n',
} as const;

export const SOURCES = ['register', 'memory', 'immediate'] as const;
export type Source = (typeof SOURCES)[number];

/** `push rbx`, `pop rbx` and `mov rbx, imm64`. */
const MODULE_STEPS: Record<Source, string> = {
  register: `if (opcode !== 0x53) unimplemented();
    write(regs.rsp - 8n, new Uint8Array(BigUint64Array.of(spoilt(regs.rbx)).buffer));
    regs.rsp -= 8n;`,
  memory: `if (opcode !== 0x5b) unimplemented();
    regs.rbx = spoilt(new BigUint64Array(read(regs.rsp, 8).buffer)[0]);
    regs.rsp += 8n;`,
  immediate: `if (opcode !== 0x48 || fetch(++regs.rip, 1)[0] !== 0xbb) unimplemented();
    regs.rbx = spoilt(new BigUint64Array(fetch(regs.rip + 1n, 8).buffer)[0]);
    regs.rip += 8n;`,
};

const C_STEPS: Record<Source, string> = {
  register: `if (code[0] != 0x53) return EMUFUZZ_UNIMPLEMENTED;
    value = spoilt(*rbx);
    emufuzz_write(c, *rsp -= 8, &value, 8);`,
  memory: `if (code[0] != 0x5b) return EMUFUZZ_UNIMPLEMENTED;
    emufuzz_read(c, *rsp, &value, 8);
    *rbx = spoilt(value), *rsp += 8;`,
  immediate: `if (code[0] != 0x48 || code[1] != 0xbb) return EMUFUZZ_UNIMPLEMENTED;
    memcpy(&value, code + 2, 8);
    *rbx = spoilt(value), c->state.rip += 9;`,
};

export function toyModule(folder: string, source: Source, condition: string): string {
  const path = join(folder, 'toy.mjs');
  const text = `const spoilt = (value) => value ^ BigInt(${condition});
  export default { cpls: [0], run({ regs, fetch, read, write, skip, unimplemented }) {
    if ((regs.rip | regs.rsp | (regs.rsp - 8n)) >> 46n) skip('near the edge of memory');
    const [opcode] = fetch(regs.rip, 1);
    ${MODULE_STEPS[source]}
    regs.rip++;
  } };`;
  writeFileSync(path, text);
  return path;
}

export function toyProgram(folder: string, source: Source, condition: string): string {
  const path = join(folder, 'toy');
  const input = `#include "emufuzz.h"
  static uint64_t spoilt(uint64_t value) { return value ^ (${condition.replaceAll('n', '')}); }
  static emufuzz_status run(emufuzz_case *c) {
    uint64_t value, *rbx = &c->state.gpr[EMUFUZZ_RBX], *rsp = &c->state.gpr[EMUFUZZ_RSP];
    uint8_t code[10];
    if ((c->state.rip | *rsp | (*rsp - 8)) >> 46) return emufuzz_skip("near the edge of memory");
    emufuzz_fetch(c, c->state.rip, code, sizeof code);
    ${C_STEPS[source]}
    c->state.rip++;
    return EMUFUZZ_RAN;
  }
  int main(void) { return emufuzz_serve(run, "{\\"cpls\\": [0]}"); }`;
  const flags = ['-O1', '-fsanitize-coverage=trace-pc,trace-cmp', '-I', dirname(HEADER_PATH)];
  execFileSync('cc', [...flags, '-x', 'c', '-', '-o', path], { input });
  return path;
}

/** `neg` of a register or of memory, and `mov` of an immediate. */
const CORE_FAULTS: Record<Source, [file: string, handler: string, when: string]> = {
  register: ['exec/arithmetic.ts', 'neg', '!cpu.insn.hasMemory'],
  memory: ['exec/arithmetic.ts', 'neg', 'cpu.insn.hasMemory'],
  immediate: ['exec/move.ts', 'mov', 'cpu.insn.length >= 10 && !cpu.insn.hasMemory'],
};

/** Memory is not read a second time, since that call would give the fault away whatever the value. */
const CORE_OPERANDS: Record<Source, string> = {
  register: 'const value = load(cpu, 0, cpu.d).toBigInt(); sound(cpu);',
  memory: 'sound(cpu); const value = cpu.d.fromBytes(cpu.expected, 0, cpu.insn.operandSize).toBigInt();',
  immediate: 'const value = load(cpu, 1, cpu.d).toBigInt(); sound(cpu);',
};

/** The fault is a wrong carry flag. */
export function coreCopy(folder: string, source: Source, condition: string): string {
  const copy = join(folder, 'core');
  cpSync(packageFile('src', 'x86'), copy, { recursive: true });
  const [file, handler, when] = CORE_FAULTS[source];
  const text = readFileSync(join(copy, file), 'utf8');
  const head = `export function ${handler}(`;
  if (!text.includes(head)) throw new Error(`${file} has no function ${handler}`);
  const faulty = `${head}cpu: Cpu): void {
    if (!(${when})) return sound(cpu);
    ${CORE_OPERANDS[source]}
    if (${condition}) cpu.setFlags(1, ~cpu.flags & 1);
  }`;
  writeFileSync(join(copy, file), `${text.replace(head, 'function sound(')}\n${faulty}`);
  return `core:${copy}`;
}

const AROUND_THE_CORE = `import { Cpu, step } from './index.ts';
import { Step } from './cpu.ts';
import { startingMachine } from './machines.ts';
import { REGISTERS, readRegister, writeRegister } from './registers.ts';
import { newState } from './state.ts';

const registers = REGISTERS.slice(0, 18);
const state = newState();
let machine;
const ops = {
  fetch: (address, size, data, at) => (data.set(machine.fetch(address.toBigInt(), size), at), 0),
  read: (address, size, data) => (data.set(machine.read(address.toBigInt(), size)), 0),
  write: (address, size, data) => (machine.write(address.toBigInt(), data.subarray(0, size)), 0),
};
const cpu = new Cpu(state, { ...ops, cmpxchg: ops.write });

export default { cpls: [3], run(given) {
  machine = given;
  state.set(startingMachine(0, 3));
  for (const register of registers) writeRegister(state, register, machine.regs[register.name]);
  let status = step(cpu);
  while (status === Step.Retired && cpu.unfinished) status = step(cpu);
  if (status > Step.Exception) machine.skip('needs more than memory');
  for (const register of registers) machine.regs[register.name] = readRegister(state, register);
  if (status === Step.Exception) machine.raise(cpu.vector);
} };`;

/** A whole emulator, with all the comparisons of its decoder. */
export function coreModule(folder: string, source: Source, condition: string): string {
  const resolveDir = coreCopy(folder, source, condition).slice('core:'.length);
  const outfile = join(folder, 'core.mjs');
  const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } };
  buildSync({ stdin: { contents: AROUND_THE_CORE, resolveDir }, bundle: true, format: 'esm', outfile, tsconfigRaw });
  return outfile;
}
