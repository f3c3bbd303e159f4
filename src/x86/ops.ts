import type { U64 } from './u64.js';

/**
 * What an op answers: `OpStatus.Done`, `OpStatus.Refused` (the host cannot do this one), or `opFault(...)`
 * (the guest gets an exception). The core passes a refusal or a fault on, and calls no further op in that step.
 */
export enum OpStatus {
  Done = 0,
  Refused = 1,
  Fault = 2,
}

/** An op's answer that raises an exception in the guest. The error code is limited to 16 bits. */
export function opFault(vector: number, error = 0): number {
  return OpStatus.Fault | (vector << 2) | ((error & 0xffff) << 10);
}

export function faultVector(status: number): number {
  return (status >> 2) & 0xff;
}

export function faultError(status: number): number {
  return status >>> 10;
}

/** The nature of a memory access, in the bits of a page fault's error code. */
export enum Access {
  Read = 0,
  /** A write, or the read of an operand that will be written. */
  Write = 2,
  /** Made at ring 3, and not on a system table. */
  User = 4,
  Fetch = 16,
  /** An implicit access to a descriptor table or the TSS. This bit is not part of the error code. */
  System = 8,
}

/** The x87 part of an `fxsave` image, which the host keeps: its first 160 bytes. */
export const FPU_IMAGE_SIZE = 160;

/**
 * All of the machine beyond the registers. Any op may be missing and any may fail.
 * Addresses are linear, and the core has made every segment, privilege and reserved-bit check before it calls.
 * Arguments are reused between calls, so an op must not keep them.
 */
export interface Ops {
  /** Puts `size` bytes of code into `data` from index `at`. Only the instruction's own bytes are ever asked for. */
  fetch(address: U64, size: number, data: Uint8Array, at: number): number;
  read(address: U64, size: number, data: Uint8Array, access: Access): number;
  /** Writes all the bytes or, on failure, none. */
  write(address: U64, size: number, data: Uint8Array, access: Access): number;
  /** The write of a locked instruction: stores `data` if memory still holds `expected`, and refuses otherwise. */
  cmpxchg(address: U64, size: number, data: Uint8Array, access: Access, expected: Uint8Array): number;
  readIo(port: number, size: number, value: U64): number;
  writeIo(port: number, size: number, value: U64): number;
  readCr(index: number, value: U64): number;
  /** The core updates its own copy of CR0 and CR4, from which it takes the mode, once this succeeds. */
  writeCr(index: number, value: U64): number;
  readDr(index: number, value: U64): number;
  writeDr(index: number, value: U64): number;
  /** Faults with #GP for an MSR that the host does not have. */
  readMsr(index: number, value: U64): number;
  /** The core updates its own copy of EFER and of the FS and GS bases once this succeeds. */
  writeMsr(index: number, value: U64): number;
  /** Fills `result` with `eax`, `ebx`, `ecx` and `edx`. */
  cpuid(leaf: number, subleaf: number, result: Int32Array): number;
  readXcr(index: number, value: U64): number;
  writeXcr(index: number, value: U64): number;
  readTsc(value: U64): number;
  /** Faults with #GP for a counter that does not exist. */
  readPmc(index: number, value: U64): number;
  /** Entropy for `rdrand` and `rdseed`. */
  random(size: number, value: U64): number;
  halt(): number;
  invlpg(address: U64): number;
  /** `wbinvd` and `invd`. */
  flushCaches(): number;
  /** `clflush`, `clflushopt` and `clwb`. Faults as a read of the byte would. */
  flushLine(address: U64, access: Access): number;
  /** Fills the first `FPU_IMAGE_SIZE` bytes of `image`, for `fxsave`. The core adds MXCSR. */
  readFpu(image: Uint8Array): number;
  writeFpu(image: Uint8Array): number;
}

export type OpName = keyof Ops;

/** The order gives the option bits of the compact input, so it may only grow at the end. */
// biome-ignore format: a table
export const OP_NAMES = [
  'fetch', 'read', 'write', 'cmpxchg', 'readIo', 'writeIo', 'readCr', 'writeCr', 'readDr', 'writeDr', 'readMsr',
  'writeMsr', 'cpuid', 'readXcr', 'writeXcr', 'readTsc', 'readPmc', 'random', 'halt', 'invlpg', 'flushCaches',
  'flushLine', 'readFpu', 'writeFpu',
] as const satisfies readonly OpName[];

/** Indexes into `OP_NAMES`. */
// biome-ignore format: a table
export enum Op {
  Fetch, Read, Write, Cmpxchg, ReadIo, WriteIo, ReadCr, WriteCr, ReadDr, WriteDr, ReadMsr,
  WriteMsr, Cpuid, ReadXcr, WriteXcr, ReadTsc, ReadPmc, Random, Halt, Invlpg, FlushCaches,
  FlushLine, ReadFpu, WriteFpu,
}

/** The op that a name means, in any of the spellings `readMsr`, `read_msr` and `read-msr`. */
export function opNamed(name: string): OpName | undefined {
  const wanted = name.replace(/[-_]/g, '').toLowerCase();
  return OP_NAMES.find((op) => op.toLowerCase() === wanted);
}
