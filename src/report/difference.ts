import type { Difference } from '../case/compare.js';
import { columns } from './table.js';

/** Expected beside observed, a line a field. */
export function differenceLines(differences: readonly Difference[]): string[] {
  return columns([
    ['', 'expected', 'observed'],
    ...differences.map(({ field, expected, observed, flags }) => [field, expected, observed, flags?.join(' ') ?? '']),
  ]);
}
