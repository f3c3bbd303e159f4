import { OP_NAMES, type OpName, type Ops } from '../x86/ops.js';

/**
 * Takes ops out of a table, and puts them back. A second table would have other functions in it, and V8 would then no
 * longer inline any op into the core.
 */
export class WithheldOps {
  private readonly table: Partial<Record<OpName, unknown>>;
  private readonly whole: readonly unknown[];
  private mask = 0;

  constructor(ops: Ops) {
    this.whole = OP_NAMES.map((name) => ops[name]);
    // As properties of its own from the start, so that it never changes shape.
    this.table = Object.assign(ops, Object.fromEntries(OP_NAMES.map((name) => [name, ops[name]])));
  }

  /** `mask` has a bit for each op that is to be missing. */
  set(mask: number): void {
    for (let changed = mask ^ this.mask; changed !== 0; changed &= changed - 1) {
      const op = 31 - Math.clz32(changed & -changed);
      this.table[OP_NAMES[op]] = (mask >> op) & 1 ? undefined : this.whole[op];
    }
    this.mask = mask;
  }
}
