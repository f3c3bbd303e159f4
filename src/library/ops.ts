import type { Exception } from '../case/case.js';
import type { OpName } from '../x86/ops.js';

/**
 * What an op returns: its result, `'refused'` if the host cannot do this one, or an exception for the guest, such as
 * `{ vector: 14, error: 4 }`. After a refusal or an exception the step calls no further op.
 */
export type OpAnswer<Result = void> = Result | 'refused' | Exception;

/** What a memory access is for. */
export interface MemoryAccess {
  /** A write, or the read of an operand that will be written. */
  readonly write: boolean;
  /** Made at ring 3, and not on a system table. */
  readonly user: boolean;
  /** An implicit access to a descriptor table or the TSS. */
  readonly system: boolean;
}

/**
 * All of the machine beyond the registers. Any op may be left out, and any may fail. Ops are synchronous.
 * Addresses are linear, sizes are in bytes, and the core has made its segment, privilege and reserved-bit checks.
 * Byte arrays that an op is given are its own to keep.
 */
export interface Ops {
  /** Code. Only the instruction's own bytes are asked for, in several calls. */
  fetch?(address: bigint, size: number): OpAnswer<Uint8Array>;
  read?(address: bigint, size: number, access: MemoryAccess): OpAnswer<Uint8Array>;
  /** Writes all the bytes or, on failure, none. */
  write?(address: bigint, bytes: Uint8Array, access: MemoryAccess): OpAnswer;
  /** The write of a locked instruction: stores `bytes` if memory still holds `expected`, and refuses otherwise. */
  cmpxchg?(address: bigint, bytes: Uint8Array, expected: Uint8Array, access: MemoryAccess): OpAnswer;
  readIo?(port: number, size: number): OpAnswer<bigint>;
  writeIo?(port: number, size: number, value: bigint): OpAnswer;
  readCr?(index: number): OpAnswer<bigint>;
  /** Once this succeeds the core updates `regs.cr0` or `regs.cr4` itself. */
  writeCr?(index: number, value: bigint): OpAnswer;
  readDr?(index: number): OpAnswer<bigint>;
  writeDr?(index: number, value: bigint): OpAnswer;
  /** Should raise #GP for an MSR that the host does not have. */
  readMsr?(index: number): OpAnswer<bigint>;
  /** Once this succeeds the core updates `regs.efer` or the base of `fs` or `gs` itself. */
  writeMsr?(index: number, value: bigint): OpAnswer;
  cpuid?(leaf: number, subleaf: number): OpAnswer<{ eax: bigint; ebx: bigint; ecx: bigint; edx: bigint }>;
  readXcr?(index: number): OpAnswer<bigint>;
  writeXcr?(index: number, value: bigint): OpAnswer;
  readTsc?(): OpAnswer<bigint>;
  /** Should raise #GP for a counter that does not exist. */
  readPmc?(index: number): OpAnswer<bigint>;
  /** Entropy for `rdrand` and `rdseed`. */
  random?(size: number): OpAnswer<bigint>;
  halt?(): OpAnswer;
  invlpg?(address: bigint): OpAnswer;
  /** `wbinvd` and `invd`. */
  flushCaches?(): OpAnswer;
  /** `clflush`, `clflushopt` and `clwb`. Should fault as a read of the byte would. */
  flushLine?(address: bigint, access: MemoryAccess): OpAnswer;
  /** The first 160 bytes of an `fxsave` image. The core adds MXCSR. */
  readFpu?(): OpAnswer<Uint8Array>;
  writeFpu?(image: Uint8Array): OpAnswer;
}

/** Called around every op that is present, with the op's own arguments and answer. */
export interface OpHooks<Shared = unknown> {
  /** Whatever it returns is handed to `leave`. */
  enter?(op: OpName, args: readonly unknown[]): Shared;
  leave?(op: OpName, args: readonly unknown[], answer: unknown, shared: Shared): void;
}
