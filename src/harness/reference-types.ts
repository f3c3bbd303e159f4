import type { AddressRange, Final } from '../case/case.js';

export interface ExecutedInstruction {
  rip: bigint;
  /** The linear address of its first byte. */
  address: bigint;
  /** The bytes that the core fetched. For an invalid instruction they may stop short of what a CPU would fetch. */
  bytes: Uint8Array;
  /** As iced-x86 names it, in lower case. `(invalid)` if it does not decode. */
  mnemonic: string;
  extension: string;
  /** Whether it can send `rip` anywhere but the next instruction. */
  branch: boolean;
}

export interface MemoryAccess extends AddressRange {
  write: boolean;
}

/** What the core makes of a case. */
export interface Reference {
  /** Each instruction that was started, the last one included even if it did not retire. */
  instructions: ExecutedInstruction[];
  /** Data accesses in order, a faulting one included. */
  accesses: MemoryAccess[];
  /** Missing if the core could not run the case to its end or to an exception. */
  final?: Final;
}
