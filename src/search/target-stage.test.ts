import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inputOfCode } from '../campaign/launch.fixture.js';
import { plantedCore } from '../campaign/planted.fixture.js';
import { Draft } from '../engine/draft.js';
import { HAS_CPU } from '../targets/cpu/cpu.fixture.js';
import { folder, scratchFile } from '../targets/target.fixture.js';
import { Examiner } from '../triage/examiner.js';
import { Search } from './search.js';
import { addTally, emptyTally } from './update.js';
import { UpdateBuffer } from './update-buffer.js';

/** The tally of `runs` inputs, after `warmUp` others. */
async function tallyOf(given, warmUp, runs, onProgress) {
  const setup = { target: 'core', without: [], rerun: false, timeoutMs: 10_000, ...given };
  const examiner = await Examiner.open(setup);
  let tally = emptyTally();
  const updates = new UpdateBuffer(
    async (update) => addTally(tally, update),
    () => onProgress?.(updates),
  );
  const search = new Search(examiner, updates, new Draft(), { setup, seed: 1, stream: 0 });
  for (const count of [warmUp, runs]) {
    tally = emptyTally();
    for (let done = 0; done < count; done += search.batchSize) await search.mutate(search.batchSize);
    await search.settle();
    await updates.handOver();
  }
  await examiner.close();
  return tally;
}

test('most inputs go to the one instruction that a young emulator has', async () => {
  const target = scratchFile(
    'young.mjs',
    `export default { run({ regs, fetch, unimplemented }) {
      const [opcode] = fetch(regs.rip, 1);
      if (opcode !== 0xf5) unimplemented();
      regs.rflags ^= 1n;
      regs.rip += 1n;
    } };`,
  );
  const { executions, compared, skipped, counts } = await tallyOf({ target }, 10_240, 2560);
  expect(compared + Object.values(skipped).reduce((sum, count) => sum + count)).toBe(executions);
  expect(compared / executions).toBeGreaterThan(0.5);
  expect(Object.keys(counts).filter((id) => !id.startsWith('insn-'))).toEqual([]);
});

test('every run is counted, though an update is handed over while blocks are under way', async () => {
  const target = scratchFile('blocks.mjs', "export default { blocks: true, run: ({ skip }) => skip('idle') };");
  let handedOver = 0;
  const { executions, skipped } = await tallyOf({ target }, 0, 5120, (updates) => {
    handedOver++;
    updates.handOver();
  });
  expect(handedOver).toBeGreaterThan(0);
  expect([executions, Object.values(skipped).reduce((sum, count) => sum + count)]).toEqual([5120, 5120]);
});

test.runIf(HAS_CPU)('most inputs for the host CPU are compared', async () => {
  const { executions, compared } = await tallyOf({ oracle: 'cpu' }, 5120, 5120);
  expect(compared / executions).toBeGreaterThan(0.75);
});

test('a long triage on a copy of the core gives signs of life, though no timer can run', async () => {
  const target = plantedCore(join(folder, 'copy'), 'missing fault');
  const setup = { target, oracle: 'core', without: [], rerun: false, timeoutMs: 10_000 };
  const examiner = await Examiner.open(setup);
  let beats = 0;
  const updates = new UpdateBuffer(
    async () => {},
    () => beats++,
  );
  await new Search(examiner, updates, new Draft(), { setup, seed: 1, stream: 0 }).examine(inputOfCode('0f0b'));
  await examiner.close();
  expect(beats).toBeGreaterThan(10);
});
