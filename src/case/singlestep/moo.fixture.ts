/** Writes SingleStepTests files from the format's specification, for tests. */

interface JsonState {
  regs: Record<string, number>;
  ram: number[][];
}

/** A test in the suite's JSON form. */
export interface JsonTest {
  name: string;
  bytes: number[];
  initial: JsonState;
  final: JsonState;
  exception?: { number: number; flag_address: number };
  hash: string;
}

const ORDER_16 = 'ax bx cx dx cs ss ds es sp bp si di ip flags'.split(' ');
const ORDER_32 = 'cr0 cr3 eax ebx ecx edx esi edi ebp esp cs ds es fs gs ss eip eflags dr6 dr7'.split(' ');

function integer(value: number, size = 4): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

export function chunk(type: string, ...parts: Uint8Array[]): Buffer {
  const payload = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(type), integer(payload.length), payload]);
}

export function registerChunk(type: 'REGS' | 'RMSK' | 'RG32' | 'RM32', regs: Record<string, number>): Buffer {
  const [size, order] = type.endsWith('32') ? [4, ORDER_32] : [2, ORDER_16];
  const present = order.filter((name) => name in regs);
  const bits = present.reduce((sum, name) => sum | (1 << order.indexOf(name)), 0);
  return chunk(type, integer(bits, size), ...present.map((name) => integer(regs[name], size)));
}

/** `inFinal` are further chunks for `FINA`. */
export function testChunk(test: JsonTest, index = 0, ...inFinal: Buffer[]): Buffer {
  const state = ({ regs, ram }: JsonState): Buffer[] => [
    registerChunk('eip' in test.initial.regs ? 'RG32' : 'REGS', regs),
    chunk('RAM ', integer(ram.length), ...ram.flatMap(([address, byte]) => [integer(address), Buffer.of(byte)])),
  ];
  const { exception } = test;
  return chunk(
    'TEST',
    integer(index),
    chunk('NAME', integer(test.name.length), Buffer.from(test.name)),
    chunk('BYTS', integer(test.bytes.length), Buffer.from(test.bytes)),
    chunk('INIT', ...state(test.initial)),
    chunk('FINA', ...state(test.final), ...inFinal),
    chunk('CYCL', integer(0)),
    exception ? chunk('EXCP', Buffer.of(exception.number), integer(exception.flag_address)) : Buffer.alloc(0),
    chunk('HASH', Buffer.from(test.hash, 'hex')),
  );
}

export function headerChunk(count: number, cpu = 'C286'): Buffer {
  return chunk('MOO ', Buffer.of(1, 1, 0, 0), integer(count), Buffer.from(cpu));
}

export function mooFile(tests: readonly JsonTest[], cpu = 'C286'): Buffer {
  return Buffer.concat([headerChunk(tests.length, cpu), ...tests.map((test, index) => testChunk(test, index))]);
}

export function ramAt(address: number, hexDigits: string): number[][] {
  return [...Buffer.from(hexDigits, 'hex')].map((byte, at) => [address + at, byte]);
}

/** A 286 test of `code` at 1000:0100, with its stack at 2000:0200. The results are worked out from the manual. */
export function test286(
  code: string,
  before: Record<string, number> = {},
  after: Record<string, number> = {},
): JsonTest {
  const bytes = [...Buffer.from(`${code}f4`, 'hex')];
  const zeroes = Object.fromEntries(ORDER_16.map((name) => [name, 0]));
  return {
    name: code,
    bytes,
    initial: {
      regs: { ...zeroes, cs: 0x1000, ip: 0x100, ss: 0x2000, sp: 0x200, flags: 0xf002, ...before },
      ram: ramAt(0x10100, `${code}f4`),
    },
    final: { regs: { ip: 0x100 + bytes.length, flags: 2, ...after }, ram: [] },
    hash: code.padStart(40, 'a'),
  };
}

/** The same for one that ends in a handler at 3000:0040, having pushed `returnIp`. */
export function delivered286(
  code: string,
  vector: number,
  before: Record<string, number> = {},
  returnIp = 0x100,
): JsonTest {
  const test = test286(code, before, { cs: 0x3000, ip: 0x41, sp: 0x1fa });
  test.initial.ram.push(...ramAt(vector * 4, '40000030'));
  test.final.ram = ramAt(0x201fa, `${integer(returnIp, 2).toString('hex')}00100200`);
  return { ...test, exception: { number: vector, flag_address: 0x201fe } };
}

/** A 386 test of `code` at 1000:0100, with the noise that the suite has in `cr0` and `eflags`. */
export function test386(
  code: string,
  before: Record<string, number> = {},
  after: Record<string, number> = {},
): JsonTest {
  const test = test286(code);
  const zeroes = Object.fromEntries(ORDER_32.map((name) => [name, 0]));
  test.initial.regs = { ...zeroes, cr0: 0x7ffefff0, cs: 0x1000, eip: 0x100, eflags: 0xfffc0002, ...before };
  test.final.regs = { eip: 0x100 + test.bytes.length, ...after };
  return test;
}
