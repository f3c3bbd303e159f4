/** What a harness needs of a core. A campaign loads this, or a copy of it, as an instrumented bundle. */
export { Cpu } from './cpu.js';
export { step } from './step.js';
