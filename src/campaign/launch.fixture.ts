import { type ChildProcess, spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageFile } from '../platform/package.js';

/** Runs the built command line as a user would. */

export const CLI = packageFile('dist', 'cli.js');
const POLL_MS = 20;

export interface Ended {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Launched {
  /** It leads a process group, as a shell's job does. */
  pid: number;
  child: ChildProcess;
  /** What it has printed so far. */
  output: Ended;
  ended: Promise<Ended>;
}

/** A string is split at its spaces. */
export function launch(cwd: string, words: string | string[], input: string | Uint8Array = ''): Launched {
  const argv = [CLI, ...(typeof words === 'string' ? words.split(' ') : words)];
  const child = spawn(process.execPath, argv, { cwd, detached: true, env: { ...process.env, npm_command: undefined } });
  const output: Ended = { status: null, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      output[stream] += text;
    });
  }
  // A command that refuses its input need not read it all.
  child.stdin.on('error', () => {}).end(input);
  const ended = new Promise<Ended>((resolve) => child.on('close', (status) => resolve({ ...output, status })));
  return { pid: child.pid ?? Number.NaN, child, output, ended };
}

export function emufuzz(cwd: string, words: string | string[], input?: string | Uint8Array): Promise<Ended> {
  return launch(cwd, words, input).ended;
}

export function jsonLines<T = Record<string, unknown>>({ stdout }: Ended): T[] {
  return stdout.split('\n').flatMap((line) => (line === '' ? [] : JSON.parse(line)));
}

/** An input that runs this code in 64-bit mode at ring 0. */
export function inputOfCode(digits: string): Buffer {
  return Buffer.from(`0000000000000000ffff${digits}`, 'hex');
}

/** Waits for a value that is not false, empty or missing. */
export async function until<T>(read: () => T, ms = 50_000): Promise<NonNullable<T>> {
  for (const end = performance.now() + ms; performance.now() < end; await sleep(POLL_MS)) {
    const value = read();
    if (value) return value;
  }
  throw new Error(`until: gave up on ${read}`);
}

function parentOf(pid: number): number | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state === 'Z' ? undefined : Number(parent);
  } catch {
    return undefined;
  }
}

/** For Linux only, like the next two. */
export function isAlive(pid: number): boolean {
  return parentOf(pid) !== undefined;
}

export function childrenOf(parent: number): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0 && parentOf(pid) === parent);
}

export function descendantsOf(parent: number): number[] {
  return childrenOf(parent).flatMap((pid) => [pid, ...descendantsOf(pid)]);
}
