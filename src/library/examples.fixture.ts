import { readFileSync } from 'node:fs';
import { packageFile } from '../platform/package.js';

export const MANUAL = readFileSync(packageFile('docs', 'library.md'), 'utf8');

/** Each TypeScript block of the manual, with the output that is shown under it. */
export const EXAMPLES = [...MANUAL.matchAll(/^```ts\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)].map(
  ([, source, output]) => ({ source, output }),
);
