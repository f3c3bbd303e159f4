import { Flag } from '../architecture.js';
import type { Cpu } from '../cpu.js';
import type { Lanes, LaneType } from '../lanes.js';
import { OperandKind } from '../tables/operand.js';
import type { Handler } from '../tables/row.js';
import { byHalves, loadVector, storeVector } from '../vectors.js';

export type LaneOperation = (a: number, b: number) => number;

export function lanewise(type: LaneType, operation: LaneOperation): Handler {
  return byHalves((result, a, b) => {
    const count = result.count(type);
    for (let lane = 0; lane < count; lane++) result.put(type, lane, operation(a.get(type, lane), b.get(type, lane)));
  });
}

export function quadwise(operation: (a: bigint, b: bigint) => bigint): Handler {
  return byHalves((result, a, b) => {
    for (let lane = 0; lane < result.i64.length; lane++) result.i64[lane] = operation(a.i64[lane], b.i64[lane]);
  });
}

/** Combines neighbouring lanes: those of the first source fill the low half, and those of the second the high. */
export function horizontal(type: LaneType, operation: LaneOperation): Handler {
  return byHalves((result, a, b) => {
    const half = result.count(type) / 2;
    for (let lane = 0; lane < half; lane++) {
      result.put(type, lane, operation(a.get(type, lane * 2), a.get(type, lane * 2 + 1)));
      result.put(type, lane + half, operation(b.get(type, lane * 2), b.get(type, lane * 2 + 1)));
    }
  });
}

const RANGES = { i8: [-0x80, 0x7f], u8: [0, 0xff], i16: [-0x8000, 0x7fff], u16: [0, 0xffff] } as const;
export type NarrowType = keyof typeof RANGES;

function saturate(type: NarrowType, value: number): number {
  return Math.min(Math.max(value, RANGES[type][0]), RANGES[type][1]);
}

export function saturating(type: NarrowType, operation: LaneOperation): LaneOperation {
  return (a, b) => saturate(type, operation(a, b));
}

export function pack(from: LaneType, to: NarrowType): Handler {
  return byHalves((result, a, b) => {
    const half = a.count(from);
    for (let lane = 0; lane < half; lane++) {
      result.put(to, lane, saturate(to, a.get(from, lane)));
      result.put(to, lane + half, saturate(to, b.get(from, lane)));
    }
  });
}

/** `pmuludq` and `pmuldq` multiply the even doublewords. */
export function multiplyWide(type: 'u32' | 'i32'): Handler {
  return byHalves((result, a, b) => {
    for (let lane = 0; lane < result.i64.length; lane++)
      result.i64[lane] = BigInt(a.get(type, lane * 2)) * BigInt(b.get(type, lane * 2));
  });
}

export const pmaddwd: Handler = byHalves(({ i32 }, a, b) => {
  for (let lane = 0; lane < a.i16.length; lane += 2)
    i32[lane >> 1] = a.i16[lane] * b.i16[lane] + a.i16[lane + 1] * b.i16[lane + 1];
});

export const pmaddubsw: Handler = byHalves(({ i16 }, a, b) => {
  for (let lane = 0; lane < a.size; lane += 2) {
    i16[lane >> 1] = saturate('i16', a.u8[lane] * b.i8[lane] + a.u8[lane + 1] * b.i8[lane + 1]);
  }
});

function distance(a: Lanes, fromA: number, b: Lanes, fromB: number, bytes: number): number {
  let sum = 0;
  for (let byte = 0; byte < bytes; byte++) sum += Math.abs(a.u8[fromA + byte] - b.u8[fromB + byte]);
  return sum;
}

export const psadbw: Handler = byHalves((result, a, b) => {
  result.clear();
  for (let start = 0; start < a.size; start += 8) result.u16[start >> 1] = distance(a, start, b, start, 8);
});

export const mpsadbw: Handler = byHalves(({ u16 }, a, b, controls, half) => {
  const control = controls >> (half * 3);
  for (let lane = 0; lane < 8; lane++) u16[lane] = distance(a, (control & 4) + lane, b, (control & 3) * 4, 4);
});

export const phminposuw: Handler = byHalves((result, _, { u16 }) => {
  let least = 0;
  for (let lane = 1; lane < 8; lane++) if (u16[lane] < u16[least]) least = lane;
  result.clear().i32[0] = u16[least] | (least << 16);
});

/** A product of polynomials over GF(2), of the quadwords that bits 0 and 4 pick. */
export const pclmulqdq: Handler = byHalves(({ u64 }, a, b, control) => {
  const factor = a.u64[control & 1];
  const bits = b.u64[(control >> 4) & 1];
  let product = 0n;
  for (let bit = 0n; bit < 64n; bit++) product ^= factor * (bits & (1n << bit));
  u64[0] = product;
  u64[1] = product >> 64n;
});

/** `ptest`, `vtestps` and `vtestpd`, with the bits that count in the even and in the odd doublewords. */
export function testBits(even: number, odd: number): Handler {
  return (cpu) => {
    const a = loadVector(cpu, 0, cpu.x).i32;
    const b = loadVector(cpu, 1, cpu.y).i32;
    let inside = 0;
    let outside = 0;
    for (let lane = 0; lane * 4 < cpu.insn.row.vectorSize; lane++) {
      const tested = b[lane] & (lane & 1 ? odd : even);
      inside |= a[lane] & tested;
      outside |= ~a[lane] & tested;
    }
    cpu.setFlags(Flag.Status, (inside === 0 ? Flag.Zero : 0) | (outside === 0 ? Flag.Carry : 0));
  };
}

/** Any count from 64 up acts as 64. */
function countIn({ u32 }: Lanes, quad: number): number {
  return u32[quad * 2 + 1] === 0 ? Math.min(u32[quad * 2], 64) : 64;
}

/** The last operand: an immediate, or the whole low quadword of a vector. */
function shiftCount(cpu: Cpu): number {
  const { operands } = cpu.insn.row;
  const last = operands.length - 1;
  if (operands[last].kind === OperandKind.Immediate) return Math.min(cpu.insn.immediate.lo, 64);
  return countIn(loadVector(cpu, last, cpu.y), 0);
}

/** What is shifted comes just before the count. */
function loadShifted(cpu: Cpu): Lanes {
  const { operands, vectorSize } = cpu.insn.row;
  const value = loadVector(cpu, operands.length - 2, cpu.x);
  return vectorSize === 32 ? value : value.low;
}

/** Scales each lane by a power of two: up for +1, and down, rounding toward minus infinity, for -1. */
export function shiftLanes(type: LaneType, direction: number): Handler {
  return (cpu) => {
    const lanes = loadShifted(cpu);
    const factor = 2 ** (shiftCount(cpu) * direction);
    const count = lanes.count(type);
    for (let lane = 0; lane < count; lane++) lanes.put(type, lane, Math.floor(lanes.get(type, lane) * factor));
    storeVector(cpu, cpu.x);
  };
}

export function shiftQuads(direction: number): Handler {
  return (cpu) => {
    const { u64 } = loadShifted(cpu);
    const count = BigInt(shiftCount(cpu) * direction);
    for (let lane = 0; lane < u64.length; lane++) u64[lane] <<= count;
    storeVector(cpu, cpu.x);
  };
}

/** As `shiftLanes`, with a count for each lane. */
export function shiftEachDword(type: 'u32' | 'i32', direction: number): Handler {
  return lanewise(type, (value, count) => Math.floor(value * 2 ** (Math.min(count >>> 0, 32) * direction)));
}

export function shiftEachQuad(direction: number): Handler {
  return byHalves(({ u64 }, a, counts) => {
    for (let lane = 0; lane < 2; lane++) u64[lane] = a.u64[lane] << BigInt(countIn(counts, lane) * direction);
  });
}
