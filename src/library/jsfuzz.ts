import { join } from 'node:path';
import { loadFuzzFunctions } from '../campaign/jsfuzz/uninstrumented.js';

/**
 * Runs one compact input on the core, which jsfuzz instruments. It throws if the core throws or breaks an invariant.
 * A guest's exception, a missing op and an unimplemented instruction are not bugs.
 */
export const fuzz: (input: Uint8Array) => void = loadFuzzFunctions().plainFuzz(require(join(__dirname, 'core.cjs')));
