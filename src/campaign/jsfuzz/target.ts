import { join } from 'node:path';
import { FILES } from './exchange.js';
import type { Fuzz } from './fuzz-functions.js';
import { loadFuzzFunctions } from './uninstrumented.js';

/** The CommonJS target that a campaign gives jsfuzz, whose working folder holds the core and the orders. */

const corePath = join(process.cwd(), FILES.core);
const core = require(corePath);
// Where istanbul cannot parse a file, jsfuzz runs it as it is.
if (!Reflect.get(globalThis, '__coverage__')?.[corePath]) {
  throw new Error('jsfuzz could not instrument the core, so the search would be blind');
}

export const fuzz: Fuzz = loadFuzzFunctions().campaignFuzz(core, process.cwd());
