import { expect, test } from 'vitest';
import { compare } from '../case/compare.js';
import { reference } from '../harness/reference.js';
import { packageFile } from '../platform/package.js';
import { shellWord } from '../platform/text.js';
import { probeTarget } from './probe.js';
import { build, caseOf, finalOn, open, outcomes, scratchFile } from './target.fixture.js';

const example = (name: string): string => packageFile('docs', 'examples', name);

test.each([
  ['toy.ts', () => example('toy.ts'), 'b800000080', ['rax']],
  ['toy.py', () => `exec:python3 ${shellWord(example('toy.py'))}`, '91', ['rcx']],
  ['toy.c', () => build(example('toy.c')), 'b407', ['rax', 'rsp']],
])('%s is right but for its planted bug', async (name, spec, buggy, fields) => {
  const target = await open(spec());
  expect(target.description).toBe(name);
  await probeTarget(target);
  const wrongFields = async (code: string): Promise<string[]> => {
    const testCase = caseOf(code, { regs: { rax: '0x1122334455667788' } });
    const { final, masks } = reference(testCase);
    return compare(testCase, final as never, await finalOn(target, testCase), masks).map(({ field }) => field);
  };
  expect(await wrongFields('f9')).toEqual([]);
  expect(await wrongFields(buggy)).toEqual(fields);
  expect(await outcomes(target, caseOf('0fa2'))).toEqual([{ kind: 'unimplemented-instruction' }]);
});

test.each([
  ['./none.ts', 'cannot read ./none.ts: no such file'],
  ['./none', 'cannot read ./none: no such file'],
  ['exec: ', 'exec: needs a command'],
  [example('toy.c'), 'is source code: build it'],
  [scratchFile('plain.py', ''), 'is not executable'],
  ['unicron', 'did you mean unicorn'],
])('the spec %s is refused', async (spec, message) => {
  await expect(open(spec)).rejects.toThrow(message);
});
