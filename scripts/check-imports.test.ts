import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { packageFile } from '../src/platform/package.js';
import { scratchFolder } from '../src/platform/scratch.fixture.js';

function check(files: Record<string, string>): { status: number | null; lines: string[] } {
  const root = scratchFolder(files);
  const words = ['--import', 'tsx', 'scripts/check-imports.ts', root];
  const { status, stderr } = spawnSync(process.execPath, words, { cwd: packageFile(), encoding: 'utf8' });
  return { status, lines: stderr.replaceAll(`${root}/`, '').split('\n').slice(0, -1) };
}

it('passes imports that run one way, comments, tests and fixtures', () => {
  const files = {
    'cli/main.ts': "import yargs from 'yargs';\nimport { a } from '../x86/a.js';",
    'x86/exec/b.ts': "import { a } from '../a.js';\n// import('../../cli/main.js')",
    'x86/a.test.ts': "import '../cli/main.js';",
    'x86/a.fixture.ts': "import '../cli/main.js';",
  };
  expect(check(files)).toEqual({ status: 0, lines: [] });
});

it('names each import that does not, however it is written', () => {
  const files = {
    'case/a.ts': "\nimport type {\n  A,\n} from '../input/a.js';\nexport * from '../cli/b.js';",
    'case/b.ts': "import './sample.fixture.js';\nimport '../../scripts/build.js';",
    'engine/a.ts': "const a = await import('../x86/a.js');",
    'stray/a.ts': '',
    'x86/a.ts': "import { a } from 'node:fs';\nimport { b } from '../platform/b.js';",
  };
  expect(check(files)).toEqual({
    status: 1,
    lines: [
      'case/a.ts:2: imports ../input/a.js, but case comes before input',
      'case/a.ts:5: imports ../cli/b.js, but case comes before cli',
      'case/b.ts:1: imports ./sample.fixture.js, but only tests may import tests and fixtures',
      'case/b.ts:2: imports ../../scripts/build.js, but it lies outside the layers',
      'engine/a.ts:1: imports ../x86/a.js, but engine knows no x86',
      'stray/a.ts: it is in none of the layers',
      'x86/a.ts:1: imports node:fs, but x86 imports nothing outside itself',
      'x86/a.ts:2: imports ../platform/b.js, but x86 imports nothing outside itself',
    ],
  });
});
