import { createRequire } from 'node:module';
import type * as Iced from 'iced-x86';
import { type Job, SideThread } from '../platform/side-thread.js';

/**
 * The way to iced-x86. Its WebAssembly memory grows, and from then on V8 checks each use of any typed array in that thread
 * for a detached buffer, which costs a search a sixth of its speed. So a worker leaves these jobs to another thread.
 */

export const ICED_JOBS = new Map<string, Job>();

let iced: typeof Iced | undefined;
let aside: SideThread | undefined;

/** It takes a while to load, so that waits until it is needed. */
export function icedX86(): typeof Iced {
  iced ??= createRequire(import.meta.url)('iced-x86') as typeof Iced;
  return iced;
}

/** `file` is a program that serves all of `ICED_JOBS`. It starts now, so as to be ready by the first finding. */
export function keepIcedAside(file: string): void {
  aside = new SideThread(file);
}

/** Marks a function that uses iced-x86. Its arguments and result must survive a structured clone. */
export function icedJob<Args extends unknown[], Result>(
  name: string,
  job: (...args: Args) => Result,
): (...args: Args) => Result {
  ICED_JOBS.set(name, job as unknown as Job);
  return (...args) => (aside ? (aside.call(name, args) as Result) : job(...args));
}
