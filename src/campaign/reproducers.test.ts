import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parseCase } from '../case/parse.js';
import { impossibilities } from '../input/possible.js';
import { scratchFolder } from '../platform/scratch.fixture.js';
import { hypervisorModule } from './hypervisor.fixture.js';
import { emufuzz, jsonLines } from './launch.fixture.js';

const TARGET = '--target ./hypervisor.mjs';
const FUZZ = `fuzz --no-seeds --seed 1 --jobs 1 ${TARGET}`;

test('on a target with segments and control state, every stored file reproduces its bin', async () => {
  const root = scratchFolder({
    'hypervisor.mjs': hypervisorModule(['bases', 'taskSwitched', 'umip', 'vme', 'syscall']),
    // `smsw eax` under CR4.UMIP, which so short a search may miss.
    'seed.jsonl':
      '{"cpl":3,"initial":{"regs":{"rip":"0x1000","cr4":"0xe20"},"ram":[["0x1000","0f01e0"]]},"mode":"long64"}',
  });
  expect((await emufuzz(root, `fuzz --no-seeds --seed 3 --jobs 1 ${TARGET} --runs 4500 seed.jsonl`)).status).toBe(1);
  const bins = jsonLines(await emufuzz(root, 'bin --json'));
  expect(bins.length).toBeGreaterThan(4);
  for (const bin of bins) expect(bin).toMatchObject({ kind: 'mismatch', status: 'remains' });

  const stored = bins.flatMap(({ id, input }) =>
    readdirSync(join(root, dirname(input)))
      .filter((name) => name !== 'bin.json')
      .map((name) => ({ id, path: join(root, dirname(input), name) })),
  );
  const replays = jsonLines(
    await emufuzz(root, ['run', '--json', '--trace', ...TARGET.split(' '), ...stored.map(({ path }) => path)]),
  );
  expect(replays).toMatchObject(stored.map(({ id }) => ({ outcome: 'mismatch', bin: id })));
  const cases = stored
    .filter(({ path }) => path.endsWith('.jsonl'))
    .map(({ path }) => parseCase(JSON.parse(readFileSync(path, 'utf8'))));
  expect(cases.map(impossibilities)).toEqual(cases.map(() => 0));
  expect(cases.some(({ initial }) => Object.keys(initial.segs).length > 0)).toBe(true);
  expect(cases.some(({ initial }) => 'cr4' in initial.regs)).toBe(true);
}, 180_000);

test('a bin is fixed only when its case ran and agreed', async () => {
  // `movups xmm0,xmm1` under CR0.TS, which raises #NM.
  const seed = '{"mode":"long64","initial":{"regs":{"rip":"0x1000","cr0":"0x80000019"},"ram":[["0x1000","0f10c1"]]}}';
  const root = scratchFolder({ 'hypervisor.mjs': hypervisorModule(['taskSwitched']), 'seed.jsonl': seed });
  await emufuzz(root, `${FUZZ} --runs 0 seed.jsonl`);
  // The probe's instructions must still run, or the target is refused as a whole.
  const others = [...Array(256).keys()]
    .filter((byte) => byte !== 0x0f)
    .map((byte) => byte.toString(16).padStart(2, '0'));
  const after = async (...slips) => {
    writeFileSync(join(root, 'hypervisor.mjs'), hypervisorModule(slips, others));
    const ended = await emufuzz(root, 'bin --json');
    return { exit: ended.status, ...jsonLines(ended).find(({ kind }) => kind === 'mismatch') };
  };
  expect(await after('skips')).toMatchObject({ exit: 1, status: 'remains', skipped: 'not today' });
  const resumed = await emufuzz(root, `${FUZZ} --runs 0 --json`);
  expect([resumed.status, jsonLines(resumed)[0].bins.mismatch]).toEqual([1, 1]);
  expect(await after('missing')).toMatchObject({ exit: 1, status: 'remains', skipped: 'movups is not implemented' });
  expect(await after('throws')).toMatchObject({
    exit: 1,
    status: 'remains',
    movedTo: expect.stringMatching(/^crash-/),
  });
  expect(await after()).toMatchObject({ exit: 0, status: 'fixed' });
});

test('a campaign that compared nothing gives no all-clear, and nor does bin on it', async () => {
  const root = scratchFolder({ 'hypervisor.mjs': hypervisorModule(['skips']) });
  for (const command of [`${FUZZ} --runs 200`, 'bin', `bin --random 20 ${TARGET}`]) {
    const { status, stdout, stderr } = await emufuzz(root, command);
    expect([status, stdout.includes('No bugs')]).toEqual([2, false]);
    expect(stderr).toMatch(/emufuzz: none of \d+ inputs was compared: not today/);
  }
});
