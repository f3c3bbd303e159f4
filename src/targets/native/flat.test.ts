import { expect, test } from 'vitest';
import type { Case } from '../../case/case.js';
import { FlatCase } from '../../case/flat.js';
import { FlatCases } from '../../case/flat-cases.js';
import { packageFile } from '../../platform/package.js';
import { FlatResult, runFlat } from '../flat.js';
import { build, caseOf, hasProgram, open, scratchFile } from '../target.fixture.js';
import type { Target } from '../target.js';

/** Both write the low four bytes of `rax` at `rbx`, and compare `rax` with constants. */
const programWith = (header: string): string => `#include "${header}"
static emufuzz_status run(emufuzz_case *c) {
  uint64_t *gpr = c->state.gpr;
  emufuzz_write(c, gpr[EMUFUZZ_RBX], gpr, 4);
  if (gpr[0] == 0x1122334455667788) gpr[1] = 1;
  switch ((uint32_t)gpr[0]) { case 0x1234: gpr[2] = 1; break; case 0x5678: gpr[5] = 1; break; case 9: gpr[6] = 1; }
  return EMUFUZZ_RAN;
}
int main(void) { return emufuzz_serve(run, NULL); }`;

const MODULE = `export default ({ regs, write, raise }) => {
  write(regs.rbx, new Uint8Array(Uint32Array.of(Number(regs.rax & 0xffffffffn)).buffer));
  if (regs.rax === 0x1122334455667788n) regs.rcx = 1n;
  switch (Number(regs.rax)) { case 0x1234: process.kill(process.pid, 'SIGKILL'); case 0x5678: raise(256); }
};`;

async function resultsOf(target: Target, cases: Case[], traced = -1): Promise<FlatResult[]> {
  const flats = FlatCases.of(
    ...cases.map((testCase, at) => Object.assign(new FlatCase().set(testCase), { traced: at === traced })),
  );
  const results = cases.map(() => new FlatResult());
  await runFlat(target, flats, results);
  return results;
}

const storing = (rax: string, rbx = '0x207e'): Case => caseOf('90', { regs: { rax, rbx }, ram: [[rbx, 'aa00ccdd']] });
const TRACING = ['-fsanitize-coverage=trace-pc,trace-cmp'];
const RELEASED = packageFile('src', 'cli', 'released', 'emufuzz.h');
const TARGETS: [string, () => string, boolean][] = [
  ['a module', () => scratchFile('flat.mjs', MODULE), true],
  ['the released header', () => build(scratchFile('released.c', programWith(RELEASED))), false],
  ...['gcc', 'clang'].filter(hasProgram).map((compiler): (typeof TARGETS)[number] => {
    return [compiler, () => build(scratchFile('flat.c', programWith('emufuzz.h')), TRACING, compiler), true];
  }),
];

test.each(TARGETS)('%s reports changed bytes only, and comparisons where it can', async (_, make, traces) => {
  const cases = Array.from({ length: 150 }, () => storing('0xdd0201aa'));
  const results = await resultsOf(await open(make()), cases, 70);
  for (const { final } of results) expect(final.ram.runs()).toEqual([{ address: 0x207fn, bytes: Uint8Array.of(1, 2) }]);
  expect(results.flatMap(({ comparisons }, at) => (comparisons ? [at] : []))).toEqual(traces ? [70] : []);
  const operands = [...(results[70].comparisons ?? [])];
  const partners = operands.filter((_, at) => operands[at ^ 1] === 0xdd0201aan);
  expect(partners).toEqual(traces ? expect.arrayContaining([0x1122334455667788n, 0x1234n, 0x5678n]) : []);
  expect(operands.filter((operand, at) => at & 1 && operand === operands[at - 1])).toEqual(
    partners.filter((partner) => partner > 0xffn),
  );
});

test('a module that dies with replies held back has its death pinned on the case', async () => {
  const cases = ['0x1', '0x5678', '0x1234', '0x2'].map((rax) => storing(rax));
  const results = await resultsOf(await open(scratchFile('flat.mjs', MODULE)), cases);
  const errors = results.map(({ outcome }) => (outcome?.kind === 'crash' ? outcome.error : outcome));
  expect(errors).toEqual([undefined, 'bad answer', 'SIGKILL', undefined]);
});
