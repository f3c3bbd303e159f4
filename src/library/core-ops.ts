import type { Exception } from '../case/case.js';
import { Access, type Ops as CoreOps, FPU_IMAGE_SIZE, type OpName, OpStatus, opFault } from '../x86/ops.js';
import type { U64 } from '../x86/u64.js';
import { Arguments } from './arguments.js';
import type { MemoryAccess, OpHooks, Ops } from './ops.js';

/** Puts an embedder's ops behind the core's table, which works in place and answers in numbers. */

const check = new Arguments('step');
const CPUID_REGISTERS = ['eax', 'ebx', 'ecx', 'edx'] as const;

export function isException(answer: unknown): answer is Exception {
  return typeof answer === 'object' && answer !== null && 'vector' in answer;
}

export function checkException(who: string, { vector, error = 0 }: Exception): void {
  check.integer(`the vector from ${who}`, vector, 0, 0xff);
  check.integer(`the error code from ${who}`, error, 0, 0xffff);
}

function accessOf(bits: Access): MemoryAccess {
  return { write: (bits & Access.Write) !== 0, user: (bits & Access.User) !== 0, system: (bits & Access.System) !== 0 };
}

/** Takes the result of an op that succeeded. `what` names it in an error. */
type Receiver = (result: unknown, what: string) => void;

function intoValue(value: U64, size = 8): Receiver {
  return (result, what) => {
    const wide = check.bigint(what, result, size * 8);
    value.set(Number(wide & 0xffffffffn), Number(wide >> 32n));
  };
}

function intoBytes(data: Uint8Array, size: number, at = 0): Receiver {
  return (result, what) => data.set(check.bytes(what, result, size), at);
}

function intoLeaf(leaf: Int32Array): Receiver {
  return (result, what) =>
    leaf.set(CPUID_REGISTERS.map((name) => Number(check.bigint(`${name} in ${what}`, Object(result)[name], 32))));
}

export function coreOpsOf(ops: Ops, hooks: OpHooks): Partial<CoreOps> {
  /** An op is looked up at each call, so one may come and go. To the core, `undefined` means that it is missing. */
  function call<Name extends OpName>(
    name: Name,
    args: Parameters<NonNullable<Ops[Name]>>,
    receive?: Receiver,
  ): number | undefined {
    const op = ops[name];
    if (!op) return undefined;
    const shared = hooks.enter?.(name, args);
    const answer: unknown = Reflect.apply(op, ops, args);
    hooks.leave?.(name, args, answer, shared);
    if (answer === 'refused') return OpStatus.Refused;
    if (answer instanceof Promise) throw check.error(`ops.${name} returned a promise, but ops must be synchronous`);
    if (isException(answer)) {
      checkException(`ops.${name}`, answer);
      return opFault(answer.vector, answer.error);
    }
    receive?.(answer, `the result of ops.${name}`);
    return OpStatus.Done;
  }

  const table: { [Name in OpName]: (...args: Parameters<CoreOps[Name]>) => number | undefined } = {
    fetch: (address, size, data, at) => call('fetch', [address.toBigInt(), size], intoBytes(data, size, at)),
    read: (address, size, data, access) =>
      call('read', [address.toBigInt(), size, accessOf(access)], intoBytes(data, size)),
    write: (address, size, data, access) => call('write', [address.toBigInt(), data.slice(0, size), accessOf(access)]),
    cmpxchg: (address, size, data, access, expected) =>
      call('cmpxchg', [address.toBigInt(), data.slice(0, size), expected.slice(0, size), accessOf(access)]),
    readIo: (port, size, value) => call('readIo', [port, size], intoValue(value, size)),
    writeIo: (port, size, value) => call('writeIo', [port, size, BigInt.asUintN(size * 8, value.toBigInt())]),
    readCr: (index, value) => call('readCr', [index], intoValue(value)),
    writeCr: (index, value) => call('writeCr', [index, value.toBigInt()]),
    readDr: (index, value) => call('readDr', [index], intoValue(value)),
    writeDr: (index, value) => call('writeDr', [index, value.toBigInt()]),
    readMsr: (index, value) => call('readMsr', [index >>> 0], intoValue(value)),
    writeMsr: (index, value) => call('writeMsr', [index >>> 0, value.toBigInt()]),
    cpuid: (leaf, subleaf, result) => call('cpuid', [leaf >>> 0, subleaf >>> 0], intoLeaf(result)),
    readXcr: (index, value) => call('readXcr', [index >>> 0], intoValue(value)),
    writeXcr: (index, value) => call('writeXcr', [index >>> 0, value.toBigInt()]),
    readTsc: (value) => call('readTsc', [], intoValue(value)),
    readPmc: (index, value) => call('readPmc', [index >>> 0], intoValue(value)),
    random: (size, value) => call('random', [size], intoValue(value, size)),
    halt: () => call('halt', []),
    invlpg: (address) => call('invlpg', [address.toBigInt()]),
    flushCaches: () => call('flushCaches', []),
    flushLine: (address, access) => call('flushLine', [address.toBigInt(), accessOf(access)]),
    readFpu: (image) => call('readFpu', [], intoBytes(image, FPU_IMAGE_SIZE)),
    writeFpu: (image) => call('writeFpu', [image.slice(0, FPU_IMAGE_SIZE)]),
  };
  return table as Partial<CoreOps>;
}
