import { OP_NAMES, type OpName, type Ops } from '../x86/ops.js';

/** Called around every op. Whatever `enter` returns is handed to `leave`. */
export interface OpHooks<Shared> {
  /** By default, all of them. */
  readonly ops?: readonly OpName[];
  enter(op: OpName, args: readonly unknown[]): Shared;
  leave(op: OpName, args: readonly unknown[], answer: number, shared: Shared): void;
}

type AnyOp = (...args: unknown[]) => number;

/** A table of the same ops, each with the hooks around it. */
export function withHooks<Shared>(ops: Ops, hooks: OpHooks<Shared>): Ops {
  const hooked: Partial<Record<OpName, AnyOp>> = {};
  for (const name of OP_NAMES) {
    const op = ops[name] as AnyOp;
    hooked[name] = op.bind(ops);
    if (hooks.ops?.includes(name) === false) continue;
    hooked[name] = (...args) => {
      const shared = hooks.enter(name, args);
      const answer = op.apply(ops, args);
      hooks.leave(name, args, answer, shared);
      return answer;
    };
  }
  return hooked as Ops;
}
