import type { Draft } from '../engine/draft.js';
import { Mode } from '../x86/architecture.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { type Instruction, NO_REGISTER } from '../x86/decode/instruction.js';
import { Word } from '../x86/state.js';
import { Scheme } from '../x86/tables/encoding.js';
import { U64 } from '../x86/u64.js';
import { codeSizeOf } from './assemble.js';
import { OPTIONS_SIZE, Option, TAG_SIZE, Tag, tagAt, ZERO_MACHINE } from './format.js';
import { generalIndex } from './operand-registers.js';
import { putValue } from './values.js';
import { endOfWrites, insertWrite, machineOf, writeSize } from './writes.js';

/** The place of `rip` in the register file. */
const RIP = (Tag.Rip - Tag.Register) / 8;
export const RFLAGS = (Tag.Rflags - Tag.Register) / 8;

/** Edits the instruction that a draft starts with, and the registers that it meets. The draft has a whole frame. */
export class FirstInstruction {
  private readonly decoder = new BytesDecoder();
  readonly insn: Instruction = this.decoder.insn;
  /** The offset of the instruction, which follows the start tag. */
  start = 0;
  /** That of the starting machine. */
  mode = Mode.Long64;
  private readonly value = new U64();
  private readonly other = new U64();

  constructor(readonly draft: Draft) {}

  /** Says whether there is a whole instruction. Nothing else here means anything without one, or for other bytes than the draft's. */
  decode(bytes = this.draft.bytes, length = this.draft.length): boolean {
    this.start = endOfWrites(bytes, length) + TAG_SIZE;
    this.mode = (bytes[0] & Option.Machine) % ZERO_MACHINE;
    return this.decoder.decode(bytes, codeSizeOf(this.mode) * 8, this.start, length) === Decoded.Whole;
  }

  /** The payload of the last write of a register, or -1. */
  private payloadOf(register: number): number {
    const { bytes } = this.draft;
    let found = -1;
    for (let at = OPTIONS_SIZE; at < this.start - TAG_SIZE; at += writeSize(bytes, at)) {
      if (tagAt(bytes, at) === Tag.Register + register * 8) found = at + TAG_SIZE;
    }
    return found;
  }

  get(register: number, out: U64): U64 {
    const at = this.payloadOf(register);
    if (at >= 0) return out.fromBytes(this.draft.bytes, at, 8);
    const machine = machineOf(this.draft);
    return out.set(machine[Word.Gpr + register * 2], machine[Word.Gpr + register * 2 + 1]);
  }

  set(register: number, value: U64): void {
    const { draft } = this;
    const at = this.payloadOf(register);
    const { length } = draft;
    if (at >= 0) value.toBytes(draft.bytes, at);
    else insertWrite(draft, this.start - TAG_SIZE, Tag.Register + register * 8, value);
    this.start += draft.length - length;
  }

  /** The low half of the address of the next instruction. */
  nextRip(): number {
    return this.get(RIP, this.other).lo + this.insn.length;
  }

  /** The offset of the byte after the opcode. */
  afterOpcode(): number {
    const { scheme, prefixLength, row, bytes } = this.insn;
    const at = this.start + prefixLength;
    if (scheme === Scheme.Legacy) return at + 1 + Math.min(row.encoding.map, 2);
    return at + (scheme === Scheme.Evex ? 5 : bytes[prefixLength] === 0xc5 ? 3 : 4);
  }

  /** Keeps as much of the value as the instruction has room for, which may be nothing. */
  displace(displacement: U64): void {
    const { bytes } = this.draft;
    const { row, base, addressSize } = this.insn;
    let at = this.afterOpcode();
    let size = addressSize;
    if (row.encoding.modrm) {
      const mod = bytes[at] >> 6;
      at += addressSize !== 2 && (bytes[at] & 7) === 4 ? 2 : 1;
      size = mod === 2 || base === NO_REGISTER ? Math.min(addressSize, 4) : mod;
    }
    putValue(bytes, at, size, displacement);
    if (size > 0) this.insn.displacement.copy(displacement).signExtend(size);
  }

  /** Points the memory operand at an address, by its base register or else by its displacement. */
  aim(address: number): void {
    const { insn, value, other } = this;
    value.set(address, 0);
    const index = generalIndex(insn);
    if (index !== NO_REGISTER && index !== insn.base) {
      this.get(index, other).shiftLeft(insn.scale).negate();
      value.add(other.lo, other.hi);
    }
    if (insn.base === NO_REGISTER) {
      this.displace(insn.ripRelative ? value.offset(-this.nextRip()) : value);
      return;
    }
    other.copy(insn.displacement).negate();
    value.add(other.lo, other.hi);
    if (insn.base === index) value.set(value.lo / ((1 << insn.scale) + 1), value.lo >> 31);
    this.set(insn.base, value);
  }
}
