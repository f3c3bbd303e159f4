import type { Registers, Segments } from '../case/case.js';
import type { ModeName } from '../x86/architecture.js';

/** A starting machine as a case names it, and what differs from it. */
export interface Start {
  /** `long64` by default. */
  mode?: ModeName;
  /** 0 by default. It is always 0 in `real` and 3 in `v86`. */
  cpl?: number;
  regs?: Registers;
  segs?: Segments;
}
