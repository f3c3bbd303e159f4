import { once } from 'node:events';
import { printable } from '../platform/text.js';

/** Prints results, and waits for a slow reader so that they do not pile up in memory. */
export async function print(lines: readonly string[]): Promise<void> {
  if (lines.length > 0 && !process.stdout.write(`${lines.join('\n')}\n`)) await once(process.stdout, 'drain');
}

export function warn(message: string): void {
  process.stderr.write(`emufuzz: ${printable(message)}\n`);
}
