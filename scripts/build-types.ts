/** Builds `dist/types/`: the declarations of the entry points, and only those that they refer to. */
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { importsOf } from './imports.js';

const TYPES = 'dist/types';
const emitted = mkdtempSync(join(tmpdir(), 'emufuzz-types-'));
process.on('exit', () => rmSync(emitted, { recursive: true, force: true }));

const words = ['node_modules/typescript/bin/tsc', '-p', 'scripts/tsconfig.types.json', '--outDir', emitted];
if (spawnSync(process.execPath, words, { stdio: 'inherit' }).status !== 0) process.exit(1);

const reached = new Set(['library/index.d.ts', 'library/fast-check/index.d.ts']);
for (const file of reached) {
  cpSync(join(emitted, file), join(TYPES, file));
  for (const { specifier } of importsOf(readFileSync(join(emitted, file), 'utf8'))) {
    if (specifier.startsWith('.')) reached.add(join(dirname(file), specifier.replace(/\.js$/, '.d.ts')));
  }
}
cpSync(join(emitted, 'library/jsfuzz.d.ts'), join(TYPES, 'library/jsfuzz.d.cts'));
