/** The public interface of `emufuzz/fast-check`. A name that is added here has to be kept. */

export { assertAgrees } from './agree.js';
export { cases } from './cases.js';
export type { Constraints } from './constraints.js';
export { inputs } from './inputs.js';
