import { expect, test } from 'vitest';
import type { Case, Final } from '../case/case.js';
import { reference } from '../harness/reference.js';
import type { ModeName } from '../x86/architecture.js';
import { DEFAULT_CAPABILITIES } from './declaration.js';
import { probeTarget } from './probe.js';
import type { Outcome, Target } from './target.js';

type Flaw = (final: Final, testCase: Case) => Final | Outcome;

/** The core behind an adapter with a flaw. */
function flawed(flaw: Flaw, mode: ModeName = 'long64'): Target {
  const outcomeOf = (testCase: Case): Outcome => {
    const answer = flaw(reference(testCase).final as Final, testCase);
    return 'kind' in answer ? answer : { kind: 'ran', final: answer };
  };
  return {
    description: 'mine',
    capabilities: { ...DEFAULT_CAPABILITIES, modes: [mode] },
    edges: 0,
    run: async (cases) => cases.map((testCase) => ({ outcome: outcomeOf(testCase) })),
    restart: async () => {},
    close: async () => {},
  };
}

const without =
  (name: string): Flaw =>
  (final) => ({ ...final, regs: Object.fromEntries(Object.entries(final.regs).filter(([key]) => key !== name)) });

test.each<[string, Flaw]>([
  ['does not advance rip past the instruction: after nop at 0x2800 it is 0x2800, not 0x2801', without('rip')],
  ['does not report changed registers', without('rax')],
  ['does not report rflags', without('rflags')],
  ['does not report memory writes', (final) => ({ ...final, ram: [] })],
  [
    "does not read the case's memory",
    (final, { name }) => (name.endsWith(']') ? { ...final, regs: { ...final.regs, rax: 0n } } : final),
  ],
  ['raises #PF on every trivial case', (final) => ({ ...final, exception: { vector: 14 } })],
  ['gives no answer on every trivial case', () => ({ kind: 'hang' })],
])('an adapter that %s', async (message, flaw) => {
  await expect(probeTarget(flawed(flaw))).rejects.toThrow(`mine ${message}`);
});

test.each<[string, Flaw, ModeName?]>([
  ['works', (final) => final],
  ['works in real mode', (final) => final, 'real'],
  ['implements nothing yet', () => ({ kind: 'unimplemented-instruction' })],
  ['adds wrongly', (final, { name }) => (name.startsWith('add') ? { ...final, regs: { rip: 1n, rax: 7n } } : final)],
  [
    'crashes on one instruction',
    (final, { name }) => (name === 'stc' ? { kind: 'crash', error: 'x', message: '', frames: [] } : final),
  ],
])('an emulator that %s passes', async (_, flaw, mode) => {
  await expect(probeTarget(flawed(flaw, mode))).resolves.toBeUndefined();
});
