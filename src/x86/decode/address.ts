import { Reg, Seg } from '../architecture.js';
import type { Decoder } from './decoder.js';
import { NO_REGISTER, Rex } from './instruction.js';

const BASES_16 = [Reg.Bx, Reg.Bx, Reg.Bp, Reg.Bp, Reg.Si, Reg.Di, Reg.Bp, Reg.Bx];
const INDEXES_16 = [Reg.Si, Reg.Di, Reg.Si, Reg.Di, NO_REGISTER, NO_REGISTER, NO_REGISTER, NO_REGISTER];

/** Reads the SIB byte and displacement of a memory operand, and picks its default segment. */
export function decodeAddress(decoder: Decoder, modrm: number): void {
  const { insn } = decoder;
  const mod = modrm >> 6;
  let base = modrm & 7;
  let absolute: boolean;
  insn.scale = 0;
  if (insn.addressSize === 2) {
    absolute = mod === 0 && base === 6;
    insn.index = INDEXES_16[base];
    base = BASES_16[base];
  } else {
    if (base === Reg.Sp) {
      const sib = decoder.byte();
      const index = ((sib >> 3) & 7) | ((insn.rex & Rex.X) << 2);
      if (index !== Reg.Sp) insn.index = index;
      insn.scale = sib >> 6;
      base = sib & 7;
    } else insn.ripRelative = decoder.codeSize === 8 && mod === 0 && base === Reg.Bp;
    absolute = mod === 0 && base === Reg.Bp;
    base |= (insn.rex & Rex.B) << 3;
  }
  if (!absolute) {
    insn.base = base;
    if (base === Reg.Sp || base === Reg.Bp) insn.segment = Seg.Ss;
  }
  if (mod === 0 && !absolute) insn.displacement.set(0, 0);
  else {
    const size = mod === 1 ? 1 : Math.min(insn.addressSize, 4);
    decoder.value(size, insn.displacement).signExtend(size);
  }
}
