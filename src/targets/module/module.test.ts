import { expect, test } from 'vitest';
import { caseOf, finalOn, open, outcomes, scratchFile } from '../target.fixture.js';

const HELPER = `enum Opcode { Throw = 1 }
interface Ops { readMsr?(): void }

export function execute(opcode: number, ops: Ops): void {
  if (opcode === Opcode.Throw) throw new RangeError('too far');
  if (opcode === 2) ops.readMsr!();
  while (opcode === 3) {}
  if (opcode === 4) process.exit(5);
}`;

const MAIN = `import { defineTarget } from 'emufuzz';
import { execute } from './lib/execute.js';
export default defineTarget({
  state: ['absent'],
  async run({ regs, fetch, read, write }) {
    const [opcode] = fetch(regs.rip, 1);
    console.log('stray');
    await null;
    execute(opcode, {});
    if (opcode === 5) write(regs.rax, read(regs.rax, 2).reverse());
    if (opcode === 6) (regs as any).rax = 1;
    if (opcode === 7) await new Promise(() => setTimeout(() => { throw new Error('later'); }));
    regs.rcx = -1n;
  },
});`;

test('a TypeScript module gives coverage, memory, and failures in its own source', async () => {
  const helper = scratchFile('lib/execute.ts', HELPER);
  const target = await open(scratchFile('mine.ts', MAIN), 1500);
  const results = await target.run(['90', '90', '01', '02', '06', '07', '03', '04', '90'].map((code) => caseOf(code)));
  expect(results.slice(0, 3).map(({ features }) => features !== undefined)).toEqual([true, false, true]);
  expect(results.map(({ outcome }) => outcome)).toMatchObject([
    { kind: 'ran', final: { regs: { rcx: 2n ** 64n - 1n } } },
    { kind: 'ran' },
    { error: 'RangeError', message: 'too far', frames: [{ function: 'execute', file: helper, line: 5 }, { line: 9 }] },
    { kind: 'unimplemented-op', op: 'readMsr' },
    { kind: 'crash', message: 'regs.rax must be a bigint, not number' },
    { kind: 'crash', message: 'later' },
    { kind: 'hang' },
    { kind: 'crash', error: 'exit 5' },
    { kind: 'ran' },
  ]);
  const setting = { regs: { rax: '0x2fff' }, ram: [['0x2fff', '0102']] };
  const [written] = (await finalOn(target, caseOf('05', setting))).ram;
  expect([written.address, ...written.bytes]).toEqual([0x2fffn, 2, 1]);
  const faulted = await finalOn(target, caseOf('05', { ...setting, absent: [['0x3000', '0x1000']] }));
  expect(faulted.exception).toEqual({ vector: 14, error: 0 });
});

const RUN = 'function run(machine) { if (machine.cpl) return "unimplemented"; machine.regs.rip += 1n; }';

test.each([
  [
    'common.js',
    `#!/usr/bin/env node\n'use strict';\nmodule.exports = require('emufuzz').defineTarget({ run: require('./run.cjs') });`,
  ],
  ['named.mjs', `export ${RUN}`],
  ['typed.cts', `const run: unknown = require('./run.cjs');\nexport default { run };`],
])('%s loads and is instrumented', async (name, source) => {
  scratchFile('run.cjs', `module.exports = ${RUN}`);
  const target = await open(scratchFile(name, source));
  const [ran, declined] = await target.run([caseOf('90'), caseOf('90', { cpl: 3 })]);
  expect(ran.outcome).toMatchObject({ final: { regs: { rip: 0x1001n } } });
  expect(declined.outcome.kind).toBe('unimplemented-instruction');
  expect(declined.features).toHaveLength(1);
});

test('a package that the module uses is not instrumented', async () => {
  scratchFile('node_modules/dependency/index.js', `module.exports = ${RUN}`);
  const target = await open(scratchFile('thin.mjs', `export { default } from 'dependency';`));
  expect(await outcomes(target, caseOf('90'))).toMatchObject([{ kind: 'ran' }]);
  expect(target.edges).toBe(0);
});

test.each([
  ['empty.mjs', 'export const x = 1;', /exports no target/],
  ['broken.ts', 'export default {', /does not load: SyntaxError: .*broken.ts:1/],
  ['throws.cjs', '\nthrow new Error("no rom");', /does not load: Error: no rom \(.*throws.cjs:2\)$/],
])('%s is explained', async (name, source, message) => {
  await expect(open(scratchFile(name, source))).rejects.toThrow(message);
});
