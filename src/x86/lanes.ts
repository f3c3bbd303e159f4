export type LaneType = 'u8' | 'i8' | 'u16' | 'i16' | 'u32' | 'i32';

function sizeOfLane(type: LaneType): number {
  if (type === 'u8' || type === 'i8') return 1;
  return type === 'u16' || type === 'i16' ? 2 : 4;
}

/** Some bytes, seen as lanes of every width. */
export class Lanes {
  readonly u8: Uint8Array;
  readonly i8: Int8Array;
  readonly u16: Uint16Array;
  readonly i16: Int16Array;
  readonly u32: Uint32Array;
  readonly i32: Int32Array;
  readonly u64: BigUint64Array;
  readonly i64: BigInt64Array;

  constructor(
    buffer: ArrayBufferLike,
    offset: number,
    readonly size: number,
  ) {
    this.u8 = new Uint8Array(buffer, offset, size);
    this.i8 = new Int8Array(buffer, offset, size);
    this.u16 = new Uint16Array(buffer, offset, size / 2);
    this.i16 = new Int16Array(buffer, offset, size / 2);
    this.u32 = new Uint32Array(buffer, offset, size / 4);
    this.i32 = new Int32Array(buffer, offset, size / 4);
    this.u64 = new BigUint64Array(buffer, offset, size / 8);
    this.i64 = new BigInt64Array(buffer, offset, size / 8);
  }

  clear(): this {
    const { i32 } = this;
    for (let lane = 0; lane < i32.length; lane++) i32[lane] = 0;
    return this;
  }

  /** As `this[type][lane]`, which is slow in V8 where one place sees many types. */
  get(type: LaneType, lane: number): number {
    if (type === 'u8') return this.u8[lane];
    if (type === 'i8') return this.i8[lane];
    if (type === 'u16') return this.u16[lane];
    if (type === 'i16') return this.i16[lane];
    return type === 'u32' ? this.u32[lane] : this.i32[lane];
  }

  /** The value wraps to the lane's width. */
  put(type: LaneType, lane: number, value: number): void {
    const size = sizeOfLane(type);
    if (size === 1) this.i8[lane] = value;
    else if (size === 2) this.i16[lane] = value;
    else this.i32[lane] = value;
  }

  count(type: LaneType): number {
    return this.size / sizeOfLane(type);
  }

  isNegative(element: number, size: number): boolean {
    return this.i8[element * size + size - 1] < 0;
  }

  /** Copies element `from` of `source` to element `to`, for elements of `size` bytes. */
  place(to: number, source: Lanes, from: number, size: number): void {
    for (let byte = 0; byte < size; byte++) this.u8[to * size + byte] = source.u8[from * size + byte];
  }
}

/** 256 bits. Most instructions treat each half by itself, and MMX has only the first quadword. */
export class VectorValue extends Lanes {
  readonly quad = new Lanes(this.u8.buffer, 0, 8);
  readonly low = new Lanes(this.u8.buffer, 0, 16);
  readonly high = new Lanes(this.u8.buffer, 16, 16);

  constructor() {
    super(new ArrayBuffer(32), 0, 32);
  }

  /** The part at byte `offset`, 0 or 16, of a vector of `size` bytes. */
  part(offset: number, size: number): Lanes {
    if (size === 8) return this.quad;
    return offset === 0 ? this.low : this.high;
  }
}
