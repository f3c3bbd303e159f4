import { Reg } from '../architecture.js';
import { Scheme } from '../tables/encoding.js';
import type { Row } from '../tables/row.js';
import { VectorRule } from '../tables/vector-rule.js';
import type { Decoder } from './decoder.js';
import { type Instruction, NO_REGISTER, Rex } from './instruction.js';

/** No scheme has rows in this map. */
const EMPTY_MAP = 15;

/** The fields of a VEX, XOP or EVEX prefix, and the rules on them. */
export class VectorPrefix {
  prefix = 0;
  map = 0;
  private length = 0;
  /** All four bits, though outside 64-bit mode only three name a register. */
  private vvvv = 0;
  /** EVEX's last byte: z, L'L, b, V' and aaa. It is 0 for the others, and V' is turned the right way up. */
  private last = 0;
  /** EVEX.R', as bit 4 of a register number. */
  private highReg = 0;
  private wellFormed = true;

  read(decoder: Decoder, lead: number): void {
    const { insn } = decoder;
    const long = decoder.codeSize === 8;
    const first = decoder.byte();
    const short = lead === 0xc5;
    const second = short ? first & 0x7f : decoder.byte();
    const extensions = (~first >> 5) & (short ? Rex.R : Rex.R | Rex.X | Rex.B);
    insn.rex = (long ? extensions : 0) | ((second >> 4) & Rex.W);
    this.prefix = second & 3;
    this.vvvv = (~second >> 3) & 15;
    insn.vvvv = long ? this.vvvv : this.vvvv & 7;
    if (lead === 0x62) {
      insn.scheme = Scheme.Evex;
      this.map = first & 7;
      this.last = decoder.byte() ^ 8;
      this.length = (this.last >> 5) & 3;
      this.highReg = long ? ~first & 0x10 : 0;
      this.wellFormed = (first & 8) === 0 && (second & 4) !== 0 && (long || (this.last & 8) === 0);
    } else {
      insn.scheme = lead === 0x8f ? Scheme.Xop : Scheme.Vex;
      this.map = short ? 1 : Math.min(first & 0x1f, EMPTY_MAP);
      this.last = 0;
      this.length = (second >> 2) & 1;
      this.highReg = 0;
      this.wellFormed = true;
    }
  }

  /** On registers EVEX.b turns L'L into a rounding mode, and the length is 512 bits. */
  lengthField(isRegister: boolean): number {
    return isRegister && this.last & 0x10 ? 2 : this.length;
  }

  private allowsMasking(rules: number, hasMemory: boolean): boolean {
    const mask = this.last & 7;
    if (mask === 0 ? rules & VectorRule.needsMask : !(rules & VectorRule.mask)) return false;
    if (this.last & 0x80) {
      if (mask === 0 || !(rules & VectorRule.zeroing) || (hasMemory && rules & VectorRule.store)) return false;
    }
    return !(this.last & 0x10) || (rules & (hasMemory ? VectorRule.broadcast : VectorRule.rounding)) !== 0;
  }

  private allowsRegisters(rules: number, insn: Instruction): boolean {
    const reg = insn.reg | this.highReg;
    const highV = (this.last & 8) << 1;
    const vvvv = insn.vvvv | highV;
    if (!(rules & VectorRule.vvvv) && (this.vvvv !== 0 || (highV !== 0 && !(rules & VectorRule.vsib)))) return false;
    if (rules & VectorRule.reg8 && reg > 7) return false;
    if (rules & VectorRule.reg16 && reg > 15) return false;
    if (rules & VectorRule.vvvv8 && vvvv > 7) return false;
    if (rules & VectorRule.rm8 && insn.rm > 7) return false;
    if (!(rules & (VectorRule.distinct | VectorRule.distinctTarget))) return true;

    let other = NO_REGISTER;
    if (rules & VectorRule.vsib) other = (insn.index === NO_REGISTER ? Reg.Sp : insn.index) | highV;
    else if (!insn.hasMemory) other = insn.rm | (insn.scheme === Scheme.Evex ? (insn.rex & Rex.X) << 3 : 0);
    if (reg === other) return false;
    if (!(rules & VectorRule.vvvv)) return true;
    return reg !== vvvv && !(rules & VectorRule.distinct && vvvv === other);
  }

  allows({ vectorRules }: Row, insn: Instruction, modrm: number): boolean {
    const hasSib = insn.addressSize !== 2 && (modrm & 7) === Reg.Sp;
    if (!this.wellFormed || (vectorRules & (VectorRule.sib | VectorRule.vsib) && !hasSib)) return false;
    return this.allowsMasking(vectorRules, insn.hasMemory) && this.allowsRegisters(vectorRules, insn);
  }
}
