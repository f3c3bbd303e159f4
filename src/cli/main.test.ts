import { expect, test } from 'vitest';
import { emufuzz, inputOfCode } from '../campaign/launch.fixture.js';
import { MAX_INPUT_SIZE } from '../input/format.js';
import { scratchFolder } from '../platform/scratch.fixture.js';
import { commandHelp, parseArguments } from './arguments.js';
import { COMMANDS } from './commands.js';

test.each([
  ['fuz', 'no command is named "fuz" (did you mean fuzz?)'],
  ['fuzz --tiem 1s', 'has no flag "--tiem" (did you mean --time?)'],
  ['fuzz --time', '--time needs a value'],
  ['fuzz --jobs many', '--jobs takes a whole number'],
  ['run missing', 'cannot read missing: no such file'],
  ['run large', 'large is over the limit of'],
  ['run nop --without-op cpuidd', '(did you mean cpuid?)'],
  ['run --hex 9g', '--hex: '],
  ['bin', 'no campaign in .: run emufuzz fuzz first'],
  ['bin nop --accept large', 'large:1: '],
  ['minimize nop', 'nop is in no bin'],
  ['decode 90 --mode long46', '(did you mean long64?)'],
])('%s is refused in one line', async (words, cause) => {
  const root = scratchFolder({ large: Buffer.alloc(MAX_INPUT_SIZE + 1, 0xcc), nop: inputOfCode('90') });
  const { status, stdout, stderr } = await emufuzz(root, words);
  expect(stderr).toMatch(/^emufuzz: .{1,500}\n$/);
  expect(stderr).toContain(cause);
  expect([status, stdout]).toEqual([2, '']);
});

test.each(Object.keys(COMMANDS))('the help of %s has examples, whose flags exist', async (name) => {
  const { command } = await COMMANDS[name].load();
  expect(await commandHelp(name, command)).toContain(`Examples:\n  emufuzz ${name}`);
  for (const [example] of command.examples) {
    const [first, ...words] = example.match(/"[^"]*"|'[^']*'|\S+/g) ?? [];
    if (first === name) parseArguments(name, command, words);
  }
});

test('decode shows the fields of each instruction, up to one that is cut off', async () => {
  const { stdout } = await emufuzz('.', 'decode 48 03 44 8b 10 0f');
  expect(stdout).toMatch(/^48 03 44 8b 10 +add rax,/);
  expect(stdout).toMatch(/rex +48 \(W\)\n +opcode +03\n +modrm +44 \(mod 1, reg 0, rm 4\)\n +sib +8b /);
  expect(stdout).toMatch(/address +ds:\[rbx \+ rcx\*4 \+ 0x10\].*\n0f +\(cut-off\)/s);
});
