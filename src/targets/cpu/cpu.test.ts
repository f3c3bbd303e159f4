import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Outcome } from '../target.js';
import { ABSENT, CODE, caseOf, DATA, faulted, HAS_CPU, outcomeOf, ran, type Setting, skipped } from './cpu.fixture.js';
import { type Cpu, openCpu } from './cpu.js';

type Row = [title: string, code: string, setting: Setting, expected: Outcome];

const WILD = 0x1234_5678_9000n;
const KERNEL = 0xffff_8880_0000_0000n;
const ALIGNMENT_MASK = 0x80040011n;
const UNMAPPABLE = skipped('address that the host cannot map');
const HIDDEN_FLAGS = skipped('flags that ring 3 cannot set');

// biome-ignore format: a table
const RESULTS: Row[] = [
  ['add to memory', '01 18', { regs: { rax: DATA, rbx: 1n }, ram: [[DATA, 'ffffffff']] },
    ran({ rip: CODE + 2n, rflags: 0x257n }, [[DATA, '00000000']])],
  ['zero-extension', '41 89 c7', { regs: { rax: -1n & 0xffffffffffn, r15: 1n << 63n } },
    ran({ r15: 0xffffffffn, rip: CODE + 3n })],
  ['xmm registers', '66 44 0f d4 f8', { regs: { xmm0: (5n << 64n) | 1n, xmm15: 2n } },
    ran({ rip: CODE + 5n, xmm15: (5n << 64n) | 3n })],
  ['mxcsr, after 1 / 0', 'f3 0f 5e c1', { regs: { xmm0: 0x3f800000n } },
    ran({ rip: CODE + 4n, xmm0: 0x7f800000n, mxcsr: 0x1f84n })],
  ['memory outside ram, which is zero', '48 8b 00', { regs: { rax: WILD } }, ran({ rax: 0n, rip: CODE + 3n })],
  ['a write across two pages outside ram', '66 89 18', { regs: { rax: WILD - 1n, rbx: 0x2211n } },
    ran({ rip: CODE + 3n }, [[WILD - 1n, '1122']])],
  ['a read of the bytes after the code', '48 8b 05 fc ff ff ff', {}, ran({ rax: 0xfffffffcn, rip: CODE + 7n })],
  ['the base of fs', '64 8a 00', { segs: { fs: { base: DATA } }, ram: [[DATA, '7f']] }, ran({ rax: 0x7fn, rip: CODE + 3n })],
  ['a base of zero in fs', '64 8a 18', { regs: { rax: DATA }, ram: [[DATA, '7f']] }, ran({ rbx: 0x7fn, rip: CODE + 3n })],
  ['a call', 'e8 00 01 00 00', {}, ran({ rsp: DATA - 8n, rip: CODE + 0x105n }, [[DATA - 8n, '0508'], [DATA - 5n, '20']])],
  ['a jump to an absent page, which retires', 'ff e0', { regs: { rax: ABSENT } }, ran({ rip: ABSENT })],
  ['a fetch after that jump', 'ff e0', { regs: { rax: ABSENT }, steps: 2 }, ran({ rip: ABSENT }, [], { vector: 14, error: 4 })],
  ['a loop', 'ff c0 e2 fc', { regs: { rcx: 9n }, steps: 8 }, ran({ rax: 4n, rcx: 5n })],
  ['code that the case writes', 'c6 05 00 00 00 00 f9 90', { steps: 2 },
    ran({ rip: CODE + 8n, rflags: 0x203n }, [[CODE + 7n, 'f9']])],
  ['an instruction that ends at an absent page', 'f9', { regs: { rip: ABSENT - 1n } }, ran({ rip: ABSENT, rflags: 0x203n })],
  ['an instruction that runs into one', 'b8 01', { regs: { rip: ABSENT - 2n } }, faulted(14, 4)],
  ['a write to an absent page', '88 00', { regs: { rax: ABSENT } }, faulted(14, 6)],
  ['an absent kernel page', '8a 00', { regs: { rax: KERNEL }, absent: [[KERNEL, 0x1000n]] }, faulted(14, 4)],
  ['a string that faults on its way', 'f3 aa', { regs: { rax: 7n, rcx: 1n << 40n, rdi: ABSENT - 2n } },
    ran({ rcx: (1n << 40n) - 2n, rdi: ABSENT }, [[ABSENT - 2n, '0707']], { vector: 14, error: 6 })],
  ['an enter that copies its own pushes, and probes a new page', 'c8 00 80 03', { regs: { rbp: DATA - 4n }, ram: [[DATA - 20n, '11'.repeat(20)]] },
    ran({ rsp: DATA - 0x8020n, rbp: DATA - 8n, rip: CODE + 4n },
      [[DATA - 32n, 'f807'], [DATA - 29n, '10'], [DATA - 24n, '11111111'], [DATA - 12n, 'fc070010fc07001000000000']])],
  ['a new page while rsp is not canonical', '8a 18', { regs: { rax: WILD * 2n, rsp: 1n << 62n } }, ran({ rip: CODE + 2n })],
  ['a non-canonical address', '8a 00', { regs: { rax: 1n << 63n } }, faulted(13, 0)],
  ['a non-canonical stack', '50', { regs: { rsp: 1n << 62n } }, faulted(12, 0)],
  ['division by zero', 'f6 f3', {}, faulted(0)],
  ['lock on a register form', 'f0 01 d8', {}, faulted(6)],
  ['an opcode that 64-bit code lacks', '27', {}, faulted(6)],
  ['15 bytes', `${'2e'.repeat(14)}90`, {}, ran({ rip: CODE + 15n })],
  ['16 bytes', `${'2e'.repeat(15)}90`, {}, faulted(13, 0)],
  ['IF, IOPL and NT, which are carried', 'f9', { regs: { rflags: 0x7002n } }, ran({ rip: CODE + 1n, rflags: 0x7003n })],
  ['RF, which retiring clears', '90', { regs: { rflags: 0x10002n } }, ran({ rip: CODE + 1n, rflags: 2n })],
  ['pushf', '9c', { regs: { rflags: 0x244203n } }, ran({ rsp: DATA - 8n, rip: CODE + 1n }, [[DATA - 8n, '034224']])],
  ['popf of TF and AC', '9d', { ram: [[DATA, '0031 04']] }, ran({ rsp: DATA + 8n, rip: CODE + 1n, rflags: 0x40302n })],
  ['the trap after that', '9d 90 90', { ram: [[DATA, '0001']], steps: 3 },
    ran({ rsp: DATA + 8n, rip: CODE + 2n, rflags: 0x302n }, [], { vector: 1 })],
  ['AC without CR0.AM', '8b 18', { regs: { rax: DATA + 1n, rflags: 0x40202n } }, ran({ rip: CODE + 2n })],
  ['AC with CR0.AM', '8b 18', { regs: { rax: DATA + 1n, rflags: 0x40202n, cr0: ALIGNMENT_MASK } }, faulted(17, 0)],
  ['an aligned access under it', '8b 18', { regs: { rax: DATA, rflags: 0x40202n, cr0: ALIGNMENT_MASK } }, ran({ rip: CODE + 2n })],
  ['unmappable ram that is not touched', '90', { ram: [[KERNEL, '01']] }, ran({ rip: CODE + 1n })],
];

// biome-ignore format: a table
const SKIPS: Row[] = [
  ['ring 0', '90', { cpl: 0 }, skipped('privilege level other than 3')],
  ['real mode', '90', { mode: 'real' }, skipped('mode that the host cannot enter')],
  ['nine steps', '90', { steps: 9 }, skipped('too many steps')],
  ['a segment limit', '90', { segs: { ds: { limit: 0xffff } } }, skipped('segments that are not flat')],
  ['CR0.TS', '90', { regs: { cr0: 0x80000019n } }, skipped('control state that ring 3 cannot set')],
  ['VIF and VIP under PVI', '90', { regs: { cr4: 0x622n, rflags: 0x180202n } }, skipped('control state that ring 3 cannot set')],
  ['a kernel base in gs', '90', { segs: { gs: { base: KERNEL } } }, skipped('fs or gs base that the host cannot set')],
  ['a kernel address', '8a 00', { regs: { rax: KERNEL } }, UNMAPPABLE],
  ['page zero', '8a 00', {}, UNMAPPABLE],
  ['part of a page absent', '8a 00', { regs: { rax: DATA }, absent: [[DATA, 8n]] }, skipped('absent range that is not page-aligned')],
  ['pushf with IF clear', '9c', { regs: { rflags: 2n } }, HIDDEN_FLAGS],
  ['popf with IOPL 3', '9d', { regs: { rflags: 0x3202n } }, HIDDEN_FLAGS],
  ['a huge count', 'f3 48 ab', { regs: { rcx: 1n << 60n, rdi: WILD } }, skipped('too much memory')],
  ['a string over itself', 'f3 aa', { regs: { rcx: 9n, rdi: CODE } }, skipped('string instruction that overwrites itself')],
  ['code in the kernel half', '90', { regs: { rip: KERNEL } }, skipped('rip that the host cannot reach')],
];

const IN_32: Setting = { mode: 'compat32' };
const IN_16: Setting = { mode: 'compat16', absent: [[0x5000n, 0x1000n]] };
const REGS_16 = { rip: 0x2800n, rsp: 0xabcd4800n };

// biome-ignore format: a table
const NARROW: Row[] = [
  ['inc, which is no REX', '40', IN_32, ran({ rax: 1n, rip: CODE + 1n })],
  ['daa', '27', { mode: 'prot32', regs: { rax: 0x0an } }, ran({ rax: 0x10n, rip: CODE + 1n, rflags: 0x212n })],
  ['a call', 'e8 00 01 00 00', IN_32, ran({ rsp: DATA - 4n, rip: CODE + 0x105n }, [[DATA - 4n, '0508'], [DATA - 1n, '20']])],
  ['gs', '65 88 00', { ...IN_32, regs: { rax: 0x30000011n } }, ran({ rip: CODE + 3n }, [[0x30000011n, '11']])],
  ['bound', '62 03', { ...IN_32, regs: { rax: 1n, rbx: DATA } }, faulted(5)],
  ['an absent page', '88 00', { ...IN_32, regs: { rax: ABSENT } }, faulted(14, 6)],
  ['a system call', 'cd 80', IN_32, skipped('instruction outside the allow-list')],
  ['a 16-bit stack', '50', { ...IN_16, regs: { ...REGS_16, rax: 0x1122n } },
    ran({ rsp: 0xabcd47fen, rip: 0x2801n }, [[0x47fen, '2211']])],
  ['a 16-bit call', 'e8 00 01', { ...IN_16, regs: REGS_16 }, ran({ rsp: 0xabcd47fen, rip: 0x2903n }, [[0x47fen, '0328']])],
  ['an address that wraps to page zero', '88 40 01', { ...IN_16, regs: { ...REGS_16, rax: 9n, rbx: 0xffffn } },
    ran({ rip: 0x2803n }, [[0n, '09']])],
  ['a fault', '88 07', { ...IN_16, mode: 'prot16', regs: { ...REGS_16, rbx: 0x5000n } }, faulted(14, 6)],
];

describe.skipIf(!HAS_CPU)('the host CPU', () => {
  let cpu: Cpu;
  beforeAll(async () => {
    cpu = await openCpu({ timeoutMs: 5000 });
  });
  afterAll(() => cpu.close());

  it.each(RESULTS)('runs %s', async (_, code, setting, expected) => {
    expect(await outcomeOf(cpu, code, setting)).toEqual(expected);
  });

  it.each(SKIPS)('skips %s', async (_, code, setting, expected) => {
    expect(await outcomeOf(cpu, code, setting)).toEqual(expected);
  });

  it.each(NARROW)('runs %s in narrow code, or says that this kernel has no segment for it', async (...row) => {
    const [, code, setting, expected] = row;
    const offered = cpu.capabilities.modes.some((mode) => mode === setting.mode);
    expect(await outcomeOf(cpu, code, setting)).toEqual(
      offered ? expected : skipped('mode that the host cannot enter'),
    );
  });

  it('takes a branch in 16-bit code wherever sp points, and wherever the helper was loaded', async () => {
    const cases = Array.from({ length: 64 }, (_, at) =>
      caseOf('eb 10', { ...IN_16, regs: { ...REGS_16, rsp: BigInt(at) << 10n } }),
    );
    const offered = cpu.capabilities.modes.includes('compat16');
    const expected = offered ? ran({ rip: 0x2812n }) : skipped('mode that the host cannot enter');
    for (let life = 0; life < 6; life++) {
      await cpu.restart();
      const { pid } = cpu;
      expect((await cpu.run(cases)).map(({ outcome }) => outcome)).toEqual(cases.map(() => expected));
      expect(cpu.pid).toBe(pid);
    }
  });

  it('lets no case leave anything behind for the next, across many writes to the helper', async () => {
    const rows = [...RESULTS, ...SKIPS];
    const mixed = Array.from({ length: 3000 }, (_, index) => rows[(index * index + (index >> 2)) % rows.length]);
    const results = await cpu.run(mixed.map(([, code, setting]) => caseOf(code, setting)));
    expect(results.map((result) => result.outcome)).toEqual(mixed.map((row) => row[3]));
  });

  it('names itself and its extensions', () => {
    expect(cpu.description).toMatch(/\(family \d+, model \d+\)$/);
    expect(cpu.capabilities.extensions).toContain('sse2');
    expect(cpu.capabilities.extensions).not.toContain('rdrand');
  });
});
