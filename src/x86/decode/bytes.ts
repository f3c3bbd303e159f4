import { type ByteSource, type Decoded, Decoder } from './decoder.js';
import type { Instruction } from './instruction.js';

/** Decodes from a byte string, with no machine around it. */
export class BytesDecoder implements ByteSource {
  private readonly decoder = new Decoder(this);
  private code: Uint8Array = new Uint8Array(0);
  private start = 0;
  private end = 0;
  /** The last instruction. It is overwritten by the next. */
  readonly insn: Instruction = this.decoder.insn;

  fetch(bytes: Uint8Array, at: number, count: number): boolean {
    if (this.start + at + count > this.end) return false;
    for (let index = at; index < at + count; index++) bytes[index] = this.code[this.start + index];
    return true;
  }

  decode(code: Uint8Array, bits: number, start = 0, end = code.length): Decoded {
    this.code = code;
    this.start = start;
    this.end = end;
    this.decoder.codeSize = bits >> 3;
    return this.decoder.decode();
  }
}
