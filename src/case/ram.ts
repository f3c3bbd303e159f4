import type { RamRun } from './case.js';

/** Reading and editing the memory of a case. Runs are never changed in place. */

export function bytesByAddress(runs: readonly RamRun[]): Map<bigint, number> {
  const bytes = new Map<bigint, number>();
  for (const run of runs) {
    for (let at = 0; at < run.bytes.length; at++)
      bytes.set(BigInt.asUintN(64, run.address + BigInt(at)), run.bytes[at]);
  }
  return bytes;
}

export function runsOf(bytes: ReadonlyMap<bigint, number>): RamRun[] {
  const runs: { address: bigint; values: number[] }[] = [];
  let next = -1n;
  for (const [address, value] of [...bytes].sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (address !== next) runs.push({ address, values: [] });
    runs[runs.length - 1].values.push(value);
    next = address + 1n;
  }
  return runs.map(({ address, values }) => ({ address, bytes: new Uint8Array(values) }));
}

/** Memory outside the runs reads as zero. */
export function readRam(runs: readonly RamRun[], address: bigint, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (const run of runs) {
    const offset = Number(BigInt.asIntN(64, run.address - address));
    if (offset >= length || offset + run.bytes.length <= 0) continue;
    bytes.set(run.bytes.subarray(Math.max(0, -offset), length - offset), Math.max(0, offset));
  }
  return bytes;
}

/** Later runs win. */
export function overlaid(runs: readonly RamRun[], ...later: readonly RamRun[]): RamRun[] {
  return runsOf(bytesByAddress([...runs, ...later]));
}
