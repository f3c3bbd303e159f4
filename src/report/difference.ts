import type { Difference } from '../case/compare.js';
import type { Frame } from '../engine/stack.js';
import { printable } from '../platform/text.js';
import { columns } from './table.js';

/** Expected beside observed, a line a field. */
export function differenceLines(differences: readonly Difference[]): string[] {
  return columns([
    ['', 'expected', 'observed'],
    ...differences.map(({ field, expected, observed, flags }) => [field, expected, observed, flags?.join(' ') ?? '']),
  ]);
}

const SHOWN_FRAMES = 5;

export function frameLines(frames: readonly Frame[]): string[] {
  return frames.slice(0, SHOWN_FRAMES).map(({ function: name, file, line }) => {
    const source = file === undefined ? '' : ` (${file}${line === undefined ? '' : `:${line}`})`;
    return printable(`at ${name}${source}`);
  });
}
