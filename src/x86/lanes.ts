/** A 128-bit value, seen as lanes of every width. */
export class Lanes {
  private readonly buffer = new ArrayBuffer(16);
  readonly u8 = new Uint8Array(this.buffer);
  readonly i8 = new Int8Array(this.buffer);
  readonly u16 = new Uint16Array(this.buffer);
  readonly i16 = new Int16Array(this.buffer);
  readonly u32 = new Uint32Array(this.buffer);
  readonly i32 = new Int32Array(this.buffer);
  readonly u64 = new BigUint64Array(this.buffer);
  readonly i64 = new BigInt64Array(this.buffer);

  clear(): this {
    const { i32 } = this;
    i32[0] = i32[1] = i32[2] = i32[3] = 0;
    return this;
  }

  /** Copies element `from` of `source` to element `to`, for elements of `size` bytes. */
  place(to: number, source: Lanes, from: number, size: number): void {
    for (let byte = 0; byte < size; byte++) this.u8[to * size + byte] = source.u8[from * size + byte];
  }
}

export type LaneType = 'u8' | 'i8' | 'u16' | 'i16' | 'u32' | 'i32';
