import type { CaseHost } from '../../case/case.js';
import { NONE } from '../../case/flat.js';
import { OP_NAMES, type OpName } from '../../x86/ops.js';
import { readWide, writeWide } from '../../x86/wide.js';
import { paddedWords, type WordBuffer } from './wire.js';

/** A case's host as `emufuzz_host`, followed by its values. */

enum HostWord {
  Withheld,
  ValueCount,
  FailingOp,
  Anywhere,
  Vector,
  Error,
  Address,
  Count = 8,
}

export function hostWords({ values }: CaseHost): number {
  return HostWord.Count + paddedWords(values.length);
}

/** Only the ops that the target has declared go missing or fail. */
export function putHost({ words, bytes }: WordBuffer, at: number, host: CaseHost, declared: readonly OpName[]): void {
  const { without, values, failure } = host;
  words[at + HostWord.Withheld] = 0;
  for (const op of without) if (declared.includes(op)) words[at + HostWord.Withheld] |= 1 << OP_NAMES.indexOf(op);
  words[at + HostWord.ValueCount] = values.length;
  const fails = failure?.op && failure.call === 0 && declared.includes(failure.op);
  words[at + HostWord.FailingOp] = fails && failure.op ? OP_NAMES.indexOf(failure.op) : NONE;
  words[at + HostWord.Anywhere] = Number(failure?.address === undefined);
  words[at + HostWord.Vector] = failure?.exception?.vector ?? NONE;
  words[at + HostWord.Error] = failure?.exception?.error ?? NONE;
  writeWide(words, at + HostWord.Address, failure?.address ?? 0n);
  bytes.set(values, (at + HostWord.Count) * 4);
}

export function hostAt({ words, bytes }: WordBuffer, at: number): CaseHost {
  const [withheld, count, op, anywhere, vector, error] = words.subarray(at, at + HostWord.Address);
  const start = (at + HostWord.Count) * 4;
  const host: CaseHost = {
    without: OP_NAMES.filter((_, index) => (withheld >> index) & 1),
    values: bytes.slice(start, start + count),
  };
  if (op === NONE) return host;
  host.failure = { call: 0, op: OP_NAMES[op], address: anywhere ? undefined : readWide(words, at + HostWord.Address) };
  if (vector !== NONE) host.failure.exception = error === NONE ? { vector } : { vector, error: error >>> 0 };
  return host;
}
