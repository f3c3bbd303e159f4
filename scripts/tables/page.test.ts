import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withGeneratedPart } from './page.js';

test('docs/instructions.md is as the tables give it (npm run tables rewrites it)', () => {
  const page = readFileSync('docs/instructions.md', 'utf8');
  expect(page).toBe(withGeneratedPart(page));
});
