import type { Case } from '../case/case.js';
import { initialState } from '../case/machine.js';
import { bytesByAddress } from '../case/ram.js';
import { encodeInput, partsOfState, writeOf } from '../input/encode.js';
import { MAX_ABSENT_PAGES, Tag } from '../input/format.js';
import { PAGE_SIZE } from '../x86/architecture.js';
import { reference } from './reference.js';

const NOP = 0x90;

/** The reverse of lifting: the input whose run is this case, if its absent ranges are a few whole pages and no op fails or gives a value. */
export function lower(testCase: Case): Uint8Array {
  const { instructions, accesses } = reference(testCase);
  const memory = bytesByAddress(testCase.initial.ram);
  const known = new Set<bigint>();
  const stream: number[] = [];
  const touch = (start: bigint, length: number, reads: boolean): void => {
    for (let offset = 0; offset < length; offset++) {
      const address = BigInt.asUintN(64, start + BigInt(offset));
      if (reads && !known.has(address)) stream.push(memory.get(address) ?? 0);
      known.add(address);
    }
  };
  let beforeLast = 0;
  for (const [step, { address, bytes }] of instructions.entries()) {
    beforeLast = stream.length;
    touch(address, bytes.length, true);
    for (const access of accesses)
      if (access.step === step && !access.flush) touch(access.start, Number(access.length), !access.write);
  }
  // A step starts only while the stream has bytes left.
  if (stream.length === beforeLast && instructions.length > 0) stream.push(NOP);

  const parts = partsOfState(initialState(testCase), new Uint8Array(stream));
  const pages = testCase.initial.absent.flatMap(({ start, length }) =>
    Array.from(
      { length: Math.min(Number(length) / PAGE_SIZE, MAX_ABSENT_PAGES) },
      (_, page) => start + BigInt(page * PAGE_SIZE),
    ),
  );
  parts.writes.push(...pages.map((page) => writeOf(Tag.AbsentPage, page)));
  parts.options.withheld = testCase.host?.without ?? [];
  return encodeInput(parts);
}
