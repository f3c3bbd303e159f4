import { readFileSync, writeFileSync } from 'node:fs';
import { withGeneratedPart } from './page.js';

const PAGE = 'docs/instructions.md';
writeFileSync(PAGE, withGeneratedPart(readFileSync(PAGE, 'utf8')));
