import { expect, test } from 'vitest';
import { shellWord } from '../../platform/text.js';
import { caseOf, open, outcomes, scratchFile } from '../target.fixture.js';
import { parseMessage } from './answer.js';

const FINAL = '{"regs":{"rip":"0x1001"}}';
const RAN = { kind: 'ran', final: { regs: { rip: 0x1001n }, segs: {}, ram: [] } };
const UNIMPLEMENTED = { kind: 'unimplemented-instruction' };

test.each([
  [`{"final":${FINAL}}`, RAN],
  [`${FINAL}\r`, RAN],
  [`{"name":"x","mode":"long64","initial":{},"final":${FINAL},"outcome":"ran"}`, RAN],
  [`loading... {"final":${FINAL}}`, RAN],
  ['unimplemented', UNIMPLEMENTED],
  ['"unimplemented"', UNIMPLEMENTED],
  ['{"unimplemented":true}', UNIMPLEMENTED],
  ['{"name":"x","outcome":"unimplemented-instruction"}', UNIMPLEMENTED],
  ['{"skipped":"no ports"}', { kind: 'skipped', reason: 'no ports' }],
  ['{"final":{"regs":{"rxa":"0x1"}}}', { kind: 'crash', error: 'bad answer', message: expect.stringContaining('rxa') }],
])('%s is an answer', (line, outcome) => {
  expect(parseMessage(line)).toMatchObject({ kind: 'answer', outcome });
});

test.each(['', 'hello', '{"level":30,"msg":"hi"}', `state: ${FINAL}`, '{"final":', '[1]'])('%j is stray', (line) => {
  expect(parseMessage(line)).toEqual({ kind: 'stray' });
});

test('short reads, stray output, death and silence each land on their own case', async () => {
  const script = `while read -r line; do case $line in
    *'"01"'*) echo "out of luck" >&2; exit 9;;
    *'"02"'*) kill -s SEGV $$;;
    *'"03"'*) while :; do echo busy; sleep 0.05; done;;
    *'"04"'*) echo noise; printf '{"final":'; sleep 0.02; echo '${FINAL}}';;
    *) echo '${FINAL}';; esac; done`;
  const target = await open(`exec:${script}`, 400);
  expect(target.capabilities.modes).toEqual(['long64']);
  expect(await outcomes(target, ...['04', '01', '90', '02', '03', '90'].map((code) => caseOf(code)))).toMatchObject([
    RAN,
    { kind: 'crash', error: 'exit 9', message: 'out of luck' },
    RAN,
    { kind: 'crash', error: 'SIGSEGV' },
    { kind: 'hang' },
    RAN,
  ]);
});

test('a Python exception has its type and frames, and the first case may be outside the capabilities', async () => {
  const script = scratchFile(
    'mine.py',
    `import json, sys
def divide(case): return {"real": 1}[case["mode"]] // (case["name"] != "01")
print(json.dumps({"capabilities": {"modes": ["real"]}}))
for line in sys.stdin: divide(json.loads(line)); print("unimplemented")`,
  );
  const target = await open(`exec:python3 ${shellWord(script)}`);
  expect(await outcomes(target, caseOf('90', { mode: 'real' }), caseOf('01', { mode: 'real' }))).toMatchObject([
    UNIMPLEMENTED,
    { kind: 'crash', error: 'ZeroDivisionError', frames: [{ function: 'divide', line: 2 }, { line: 4 }] },
  ]);
});

test.each([
  ['no-such-emulator', /exited with code 127 before it answered a case: .*not found/],
  ['cat >/dev/null; echo unimplemented', /flush standard output after each line/],
  ['read -r x; printf unimplemented; sleep 60', /does not end its answer with a line break/],
  ['cat', /gave no line with "final" or "unimplemented".*it printed/],
])('exec:%s is explained', async (command, message) => {
  await expect(open(`exec:${command}`, 60)).rejects.toThrow(message);
});
