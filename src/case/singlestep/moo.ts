import { grouped, plural } from '../../platform/text.js';
import { quoted } from '../../platform/typed-in.js';
import { FileFault, MAX_CASE_SIZE, TOO_LARGE } from '../read-bytes.js';
import {
  REGISTERS_16,
  REGISTERS_32,
  type SuiteCpu,
  type SuiteRegisters,
  type SuiteState,
  type SuiteTest,
  UNSUPPORTED_SUITE,
} from './suite-test.js';

/** Reads MOO, the binary form of SingleStepTests: nested chunks, each a 4-letter type, a length and a payload. */

const CHUNK_HEADER = 8;
const RAM_ENTRY = 5;
const META_CPU_MODE = 27;

interface Chunk {
  type: string;
  data: Buffer;
}

function need({ type, data }: Chunk, size: number): Buffer {
  if (data.length < size) throw new FileFault(`the ${quoted(type)} chunk is too short for its contents`);
  return data;
}

function* subchunks(parent: Chunk, start: number): Generator<Chunk> {
  for (let at = start; at < parent.data.length; ) {
    const end = at + CHUNK_HEADER + need(parent, at + CHUNK_HEADER).readUInt32LE(at + 4);
    yield {
      type: parent.data.toString('latin1', at, at + 4),
      data: need(parent, end).subarray(at + CHUNK_HEADER, end),
    };
    at = end;
  }
}

/** The entries that follow a 32-bit count. */
function counted(chunk: Chunk, entrySize: number): Buffer {
  const end = 4 + need(chunk, 4).readUInt32LE(0) * entrySize;
  return need(chunk, end).subarray(4, end);
}

function readRegisters(chunk: Chunk): SuiteRegisters {
  const [size, names] = chunk.type.endsWith('32') ? [4, REGISTERS_32] : [2, REGISTERS_16];
  const present = need(chunk, size).readUIntLE(0, size);
  const regs: SuiteRegisters = {};
  let at = size;
  for (const [bit, name] of names.entries()) {
    if (!(present & (1 << bit))) continue;
    regs[name] = need(chunk, at + size).readUIntLE(at, size);
    at += size;
  }
  return regs;
}

function isMask({ type }: Chunk): boolean {
  return type === 'RMSK' || type === 'RM32';
}

/** Reads `INIT` or `FINA`, and narrows `defined` by any mask in it. */
function readState(parent: Chunk, defined: SuiteRegisters): SuiteState {
  const state: SuiteState = { regs: {}, ram: new Map() };
  for (const chunk of subchunks(parent, 0)) {
    if (chunk.type === 'REGS' || chunk.type === 'RG32') state.regs = readRegisters(chunk);
    else if (chunk.type === 'RAM ') {
      const entries = counted(chunk, RAM_ENTRY);
      for (let at = 0; at < entries.length; at += RAM_ENTRY) state.ram.set(entries.readUInt32LE(at), entries[at + 4]);
    } else if (isMask(chunk)) {
      const masks = readRegisters(chunk);
      for (const name of REGISTERS_32) {
        if (masks[name] !== undefined) defined[name] = (masks[name] & (defined[name] ?? -1)) >>> 0;
      }
    }
  }
  return state;
}

interface Header {
  cpu: SuiteCpu;
  count: number;
  defined: SuiteRegisters;
}

function readHeader(chunk: Chunk): Header {
  const data = need(chunk, 12);
  if (data[0] !== 1) throw new FileFault(`this is MOO version ${data[0]}.${data[1]}, and only version 1 can be read`);
  const id = data.toString('latin1', 8, 12).trim();
  const cpu = (['286', '386'] as const).find((family) => id.includes(family));
  if (!cpu) throw new FileFault(`the tests are for the CPU ${quoted(id)}, and ${UNSUPPORTED_SUITE}`);
  return { cpu, count: data.readUInt32LE(4), defined: {} };
}

function readTest(parent: Chunk, header: Header): SuiteTest {
  const index = need(parent, 4).readUInt32LE(0);
  const chunks = new Map(Array.from(subchunks(parent, 4), (chunk) => [chunk.type, chunk]));
  const required = (type: string): Chunk => {
    const chunk = chunks.get(type);
    if (!chunk) throw new FileFault(`the test has no ${type} chunk`);
    return chunk;
  };
  const defined = { ...header.defined };
  const exception = chunks.get('EXCP');
  return {
    cpu: header.cpu,
    index,
    name: counted(required('NAME'), 1).toString('latin1'),
    bytes: Uint8Array.from(counted(required('BYTS'), 1)),
    initial: readState(required('INIT'), defined),
    final: readState(required('FINA'), defined),
    defined,
    vector: exception && need(exception, 1)[0],
    hash: chunks.get('HASH')?.data.toString('hex', 0, 20),
  };
}

async function* topLevelChunks(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Chunk> {
  let waiting: Uint8Array[] = [];
  let size = 0;
  let wanted = CHUNK_HEADER;
  for await (const piece of pieces) {
    waiting.push(piece);
    size += piece.length;
    if (size < wanted) continue;
    let bytes = Buffer.concat(waiting);
    for (;;) {
      wanted = CHUNK_HEADER + (bytes.length < CHUNK_HEADER ? 0 : bytes.readUInt32LE(4));
      if (wanted > MAX_CASE_SIZE) throw new FileFault(`a chunk ${TOO_LARGE}`);
      if (bytes.length < wanted) break;
      yield { type: bytes.toString('latin1', 0, 4), data: bytes.subarray(CHUNK_HEADER, wanted) };
      bytes = bytes.subarray(wanted);
    }
    [waiting, size] = [[bytes], bytes.length];
  }
  if (size > 0) throw new FileFault('the MOO data is cut off in the middle of a chunk');
}

/** A file that is cut off between two tests shows only in the header's count. That of `META` is unreliable. */
function checkCount(header: Header | undefined, tests: number): void {
  if (!header || tests === header.count) return;
  const state = tests < header.count ? 'cut off' : 'damaged';
  throw new FileFault(
    `the MOO data is ${state}: its header promises ${plural(header.count, 'test')}, and it has ${grouped(tests)}`,
  );
}

export async function* readMoo(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<SuiteTest> {
  let header: Header | undefined;
  let tests = 0;
  try {
    for await (const chunk of topLevelChunks(pieces)) {
      if (!header || chunk.type === 'MOO ') {
        checkCount(header, tests);
        [header, tests] = [readHeader(chunk), 0];
      } else if (chunk.type === 'TEST') {
        yield readTest(chunk, header);
        tests++;
      } else if (isMask(chunk)) header.defined = readRegisters(chunk);
      else if (chunk.type === 'META' && chunk.data[META_CPU_MODE] > 0) {
        throw new FileFault(`the tests are not for real mode, and ${UNSUPPORTED_SUITE}`);
      }
    }
  } catch (error) {
    throw error instanceof FileFault && header ? new FileFault(error.message, `test ${tests}`) : error;
  }
  checkCount(header, tests);
}
