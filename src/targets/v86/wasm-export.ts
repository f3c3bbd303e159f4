/** Exports one more of a WebAssembly module's functions. Its code stays as it is. */

const HEADER_SIZE = 8;
const EXPORT_SECTION = 7;
const FUNCTION_NAMES = 1;
const FUNCTION_EXPORT = 0;

class Cursor {
  constructor(
    private readonly bytes: Uint8Array,
    public at = 0,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  /** An unsigned LEB128. */
  number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (!(byte & 0x80)) return value;
    }
  }

  /** Bytes that follow their length. */
  sized(): Uint8Array {
    const length = this.number();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }
}

function leb128(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...leb128(value >>> 7)];
}

function functionIndex(nameSection: Uint8Array, wanted: RegExp): number | undefined {
  for (const section = new Cursor(nameSection); !section.done; ) {
    const kind = section.number();
    const names = new Cursor(section.sized());
    for (let left = kind === FUNCTION_NAMES ? names.number() : 0; left > 0; left--) {
      const index = names.number();
      if (wanted.test(Buffer.from(names.sized()).toString())) return index;
    }
  }
  return undefined;
}

/** `binary` with the first function whose name matches exported as `as`, or nothing if there is no such function. */
export function withExport(binary: Uint8Array, wanted: RegExp, as: string): Uint8Array | undefined {
  let index: number | undefined;
  let exports: { start: number; end: number; content: Uint8Array } | undefined;
  for (const module = new Cursor(binary, HEADER_SIZE); !module.done; ) {
    const start = module.at;
    const kind = module.number();
    const content = module.sized();
    if (kind === EXPORT_SECTION) exports = { start, end: module.at, content };
    const custom = new Cursor(content);
    if (kind === 0 && Buffer.from(custom.sized()).toString() === 'name') {
      index = functionIndex(content.subarray(custom.at), wanted);
    }
  }
  if (index === undefined || !exports) return undefined;
  const old = new Cursor(exports.content);
  const count = Buffer.from(leb128(old.number() + 1));
  const added = Buffer.from([...leb128(as.length), ...Buffer.from(as), FUNCTION_EXPORT, ...leb128(index)]);
  const content = Buffer.concat([count, exports.content.subarray(old.at), added]);
  const head = Buffer.from([EXPORT_SECTION, ...leb128(content.length)]);
  return Buffer.concat([binary.subarray(0, exports.start), head, content, binary.subarray(exports.end)]);
}
