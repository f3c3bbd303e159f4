import { spawnSync } from 'node:child_process';
import { shellWord } from '../../src/platform/text.js';

const LONGEST_MS = 10 * 60_000;
/** `npm run` describes our own package in the environment, and npm in another project would take it for its own. */
const OURS = /^(npm_(package_|lifecycle_|config_local_prefix$)|INIT_CWD$)/;

/** Runs a command and returns its standard output. Any other exit code than `expected` is an error. */
export function run(cwd: string, words: readonly string[], expected = 0): string {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OURS.test(name)));
  const options = { cwd, env, encoding: 'utf8', timeout: LONGEST_MS, maxBuffer: 1 << 26 } as const;
  const { status, stdout, stderr, error } = spawnSync(words[0], words.slice(1), options);
  if (status === expected) return stdout;
  const ending = error?.message ?? `exit code ${status}, not ${expected}`;
  throw new Error(`${words.map(shellWord).join(' ')}: ${ending}\n${stdout ?? ''}${stderr ?? ''}`);
}
