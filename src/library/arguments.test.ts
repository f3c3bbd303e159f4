import { expect, it } from 'vitest';
import * as library from './index.js';

const NOP = library.parseCase({ mode: 'long64', initial: { ram: [['0x0', '90']] } });
const readAll = async (source: string): Promise<unknown> => library.readCases(source)[Symbol.asyncIterator]().next();

it.for<[() => unknown, string]>([
  [() => library.decode([0x90] as never), 'decode: bytes must be a Uint8Array'],
  [() => library.decode(new Uint8Array(1), { mode: '64' as never }), 'decode: mode must be one of long64,'],
  [() => library.encodeInput({ cpl: 4 }), 'encodeInput: cpl must be a whole number from 0 to 3, not 4'],
  [() => library.encodeInput({ regs: { rax: -1n } }), 'encodeInput: regs.rax must be from 0 to 2^64 - 1, not -1n'],
  [() => library.parseCase('{'), 'parseCase: '],
  [() => library.formatCase({ ...NOP, initial: undefined as never }), 'formatCase: initial must be an object'],
  [() => library.compareResult(NOP, { regs: { rip: 1 as never }, segs: {}, ram: [] }), 'compareResult: observed.regs'],
  [() => readAll('no such file.jsonl'), 'readCases: cannot read no such file.jsonl'],
  [() => library.openTarget('unicron'), 'openTarget: no target is named'],
  [() => library.runCase(NOP, 'core' as never), 'runCase: the target must be'],
  [() => library.runCampaign({ time: 5 } as never), 'runCampaign: options has no'],
  [() => library.runCampaign({ jobs: 0 }), 'runCampaign: jobs must be a whole number from 1 to 1024, not 0'],
  [() => library.runCampaign({ target: 'cpu', without: ['halt'] }), 'runCampaign: without is for the core alone'],
  [() => library.runCampaign({ target: 'cpu', engine: 'jsfuzz' }), 'runCampaign: the jsfuzz engine takes only'],
])('names the function and the broken rule (%#)', async ([call, message]) => {
  const attempt = (async () => call())();
  await expect(attempt).rejects.toBeInstanceOf(library.UsageError);
  await expect(attempt).rejects.toThrow(message);
});
