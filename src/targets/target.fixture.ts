import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import type { Case, Final } from '../case/case.js';
import type { JsonObject } from '../case/json-values.js';
import { parseCase } from '../case/parse.js';
import { HEADER_PATH } from './native/native.js';
import { openTarget } from './open.js';
import type { Outcome, Target } from './target.js';

/** For tests of targets. Importing it gives the test file a scratch folder, and closes what it opened. */

/** With a space, as users' folders have. */
export const folder = mkdtempSync(join(tmpdir(), 'emufuzz targets '));
const opened: Target[] = [];

afterAll(async () => {
  await Promise.all(opened.map((target) => target.close()));
  rmSync(folder, { recursive: true });
});

export async function open(spec: string, timeoutMs = 5000): Promise<Target> {
  const target = await openTarget(spec, { timeoutMs });
  opened.push(target);
  return target;
}

export function scratchFile(name: string, text: string): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

export function hasProgram(name: string): boolean {
  return spawnSync('/bin/sh', ['-c', `command -v ${name}`]).status === 0;
}

export function hasHeader(header: string): boolean {
  return (
    spawnSync('cc', ['-E', '-x', 'c', '-'], { input: `#include <${header}>`, stdio: ['pipe', 'ignore', 'ignore'] })
      .status === 0
  );
}

let programs = 0;

export function build(source: string, flags: string[] = [], compiler = 'cc'): string {
  const program = join(folder, `program-${programs++}`);
  execFileSync(compiler, [
    '-g',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-I',
    dirname(HEADER_PATH),
    ...flags,
    source,
    '-o',
    program,
  ]);
  return program;
}

interface Setting {
  mode?: string;
  cpl?: number;
  steps?: number;
  regs?: JsonObject;
  segs?: JsonObject;
  ram?: string[][];
  absent?: string[][];
}

/** A case with `code` at 0x1000. */
export function caseOf(
  code: string,
  { mode = 'long64', cpl, steps, regs, segs, ram = [], absent }: Setting = {},
): Case {
  const initial = { regs: { rip: '0x1000', ...regs }, segs, ram: [['0x1000', code], ...ram], absent };
  return parseCase(JSON.parse(JSON.stringify({ name: code, mode, cpl, steps, initial })));
}

export async function outcomes(target: Target, ...cases: Case[]): Promise<Outcome[]> {
  return (await target.run(cases)).map(({ outcome }) => outcome);
}

export async function finalOn(target: Target, testCase: Case): Promise<Final> {
  const [outcome] = await outcomes(target, testCase);
  if (outcome.kind !== 'ran') throw new Error(`${testCase.name}: ${JSON.stringify(outcome)}`);
  return outcome.final;
}

export function isAlive(pid: number): boolean {
  const { stdout } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' });
  return /^\s*[^Z\s]/.test(stdout);
}
