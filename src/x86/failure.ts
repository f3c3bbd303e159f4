import { MODE_NAMES, type ModeName } from './architecture.js';
import { type Cpu, Step } from './cpu.js';
import { mnemonicOf } from './decode/instruction.js';
import { OP_NAMES, type OpName } from './ops.js';

/** Why the core could not emulate an instruction. The registers are as they were before it. */
export interface EmulationFailure {
  reason: 'unimplemented-instruction' | 'unimplemented-op' | 'op-refused';
  /** The op that is missing or refused. */
  op?: OpName;
  /** The bytes that were fetched, up to 15. */
  bytes: Uint8Array;
  length: number;
  /** `(invalid)` if the fetch itself failed. */
  mnemonic: string;
  extension: string;
  mode: ModeName;
  cpl: number;
  rip: bigint;
}

/** The record of a step that ended in neither `Retired` nor `Exception`. */
export function failureOf(cpu: Cpu): EmulationFailure {
  const { insn, status } = cpu;
  const cause: Pick<EmulationFailure, 'reason' | 'op'> =
    status === Step.UnimplementedInstruction
      ? { reason: 'unimplemented-instruction' }
      : { reason: status === Step.UnimplementedOp ? 'unimplemented-op' : 'op-refused', op: OP_NAMES[cpu.op] };
  return {
    ...cause,
    bytes: insn.bytes.slice(0, insn.length),
    length: insn.length,
    mnemonic: mnemonicOf(insn),
    extension: insn.row.extension,
    mode: MODE_NAMES[cpu.mode],
    cpl: cpu.cpl,
    rip: cpu.startRip.toBigInt(),
  };
}
