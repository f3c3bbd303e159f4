import type { Random } from '../engine/random.js';
import { Mode } from '../x86/architecture.js';
import { NO_REGISTER, Rex } from '../x86/decode/instruction.js';
import { Field, Scheme } from '../x86/tables/encoding.js';
import { immediateSize, OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule, Sizing } from '../x86/tables/row.js';
import { VectorRule } from '../x86/tables/vector-rule.js';
import { U64 } from '../x86/u64.js';
import { demandsOf, ValueKind } from './demands.js';
import { edgeValue, plausibleSelector, putValue } from './values.js';

const MANDATORY = [0, 0x66, 0xf3, 0xf2];
const SEGMENT_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
export const PREFIXES = [0x66, 0x66, 0x67, 0xf0, 0xf0, 0xf2, 0xf2, 0xf3, 0xf3, ...SEGMENT_PREFIXES];
const CONTROL_REGISTERS = [0, 0, 0, 2, 3, 4, 4, 8];
/** With its odd prefixes an instruction may pass the architecture's limit, but never this. */
export const LONGEST_ASSEMBLED = 40;

/** One instruction in this many gives one register several roles. */
const TIED_ONE_IN = 8;
/** One byte instruction in this many uses the high half of a register together with the rest of it. */
const HALVES_ONE_IN = 6;
/** By register, the r/m of a 16-bit address that uses it. The first three and `sp` have none. */
const NARROW_RM = [0, 1, 2, 7, 3, 6, 4, 5];

export function codeSizeOf(mode: Mode): number {
  if (mode === Mode.Long64) return 8;
  return mode === Mode.Compat32 || mode === Mode.Prot32 ? 4 : 2;
}

/** A random set bit among the `width` bits of `accepts` from `field` on. */
function pickAccepted(random: Random, accepts: number, field: number, width: number): number {
  let value = random.word() & (width - 1);
  for (let tries = 1; tries < width && !((accepts >> (field + value)) & 1); tries++) value = (value + 1) & (width - 1);
  return value;
}

/** Writes random instructions of a given row. Most are well-formed, and some have odd prefixes or fields. */
export class Assembler {
  readonly bytes = new Uint8Array(LONGEST_ASSEMBLED + 8);
  length = 0;
  /** Where the displacement or the absolute offset is, so that it can be aimed. */
  displacementAt = 0;
  displacementSize = 0;
  /** The privilege level of the selectors in far pointers. */
  level = 0;
  /** Registers to use again, four bits each, so that one instruction feeds the next. */
  recent = 0;
  private readonly value = new U64();
  private rex = 0;
  private odd = false;
  /** The register that most fields of this instruction name, if there is one. */
  private tied = NO_REGISTER;

  constructor(private readonly random: Random) {}

  private put(byte: number): void {
    this.bytes[this.length++] = byte;
  }

  private putSized(size: number, value: U64): void {
    putValue(this.bytes, this.length, size, value);
    this.length += size;
  }

  private register(long: boolean): number {
    const roll = this.random.word();
    if (this.tied !== NO_REGISTER && roll & 0x7000) return this.tied;
    const register = (roll & 3) === 0 ? this.recent >> (roll & 12) : (roll >> 4) & (roll & 0x300 ? 7 : 15);
    this.recent = (this.recent << 4) | (register & 15);
    return register & (long ? 15 : 7);
  }

  /** One that is not in the mask `taken`. */
  private registerBeside(taken: number, long: boolean): number {
    let register = this.register(long);
    while ((taken >> register) & 1) register = (register + 1) & (long ? 15 : 7);
    return register;
  }

  /** Mostly picks a register that the instruction uses without naming it, if it has any. */
  private tie(row: Row, long: boolean): number {
    const { values, pointers } = demandsOf(row);
    const implicit = (values | pointers) & 0xff;
    return implicit !== 0 && !this.random.oneIn(4) ? pickAccepted(this.random, implicit, 0, 8) : this.register(long);
  }

  /** Slips prefixes in anywhere among those already written. */
  private oddPrefixes(long: boolean): void {
    const { random, bytes } = this;
    for (let count = random.oneIn(24) ? 6 + random.below(9) : 1 + (random.below(5) >> 2); count > 0; count--) {
      const at = random.below(this.length + 1);
      for (let to = this.length++; to > at; to--) bytes[to] = bytes[to - 1];
      if (count > 2) bytes[at] = random.pick(SEGMENT_PREFIXES);
      else bytes[at] = long && random.oneIn(5) ? Rex.Present | random.below(16) : random.pick(PREFIXES);
    }
  }

  private legacyPrefixes(row: Row, size: number, memory: boolean, codeSize: number): void {
    const { random } = this;
    const { accepts } = row.encoding;
    const sized = row.sizing === Sizing.Full || row.sizing === Sizing.WordOrDword;
    if (sized && size < 8 && (size === 2) !== (codeSize === 2)) this.put(0x66);
    if (memory && row.rules & Rule.Lockable && random.oneIn(4)) this.put(0xf0);
    if (row.rules & Rule.Repeatable && random.oneIn(2)) this.put(random.oneIn(3) ? 0xf2 : 0xf3);
    if (!(accepts & (1 << Field.Prefix))) this.put(MANDATORY[pickAccepted(random, accepts, Field.Prefix, 4)]);
    if (this.odd) this.oddPrefixes(codeSize === 8);
    if (codeSize === 8 && (this.rex !== 0 || random.oneIn(8))) this.put(Rex.Present | this.rex);
    const { map } = row.encoding;
    if (map > 0) this.put(0x0f);
    if (map > 1) this.put(map === 2 ? 0x38 : 0x3a);
  }

  private vectorPrefix({ encoding, vectorRules }: Row, long: boolean, taken: number): void {
    const { random } = this;
    const { scheme, map, accepts } = encoding;
    if (this.odd && random.oneIn(2)) this.oddPrefixes(long);
    const vvvv = vectorRules & VectorRule.vvvv || (this.odd && random.oneIn(2)) ? this.registerBeside(taken, long) : 0;
    const length =
      this.odd && random.oneIn(3) ? 1 : pickAccepted(random, accepts, Field.L, scheme === Scheme.Evex ? 4 : 2);
    const fields = ((this.rex & Rex.W) << 4) | ((~vvvv & 15) << 3) | pickAccepted(random, accepts, Field.Prefix, 4);
    if (scheme === Scheme.Vex && map === 1 && (this.rex & ~Rex.R) === 0 && !random.oneIn(4)) {
      this.put(0xc5);
      this.put((this.rex === 0 ? 0x80 : 0) | fields | (length << 2));
      return;
    }
    this.put(scheme === Scheme.Evex ? 0x62 : scheme === Scheme.Xop ? 0x8f : 0xc4);
    this.put(((~this.rex & 7) << 5) | (scheme === Scheme.Evex ? 0x10 : 0) | map);
    if (scheme !== Scheme.Evex) this.put(fields | (length << 2));
    else {
      this.put(fields | 4);
      this.put((length << 5) | 8 | (vectorRules & VectorRule.needsMask ? 1 : 0));
    }
  }

  private displacement(size: number): void {
    const { random, value } = this;
    this.displacementAt = this.length;
    this.displacementSize = size;
    if (size > 0)
      this.putSized(size, random.oneIn(2) ? value.set(random.word() >> 24, 0) : edgeValue(random, size, value));
  }

  private address(reg: number, base: number, index: number, addressSize: number, needsSib: boolean): void {
    const { random } = this;
    const mod = random.below(3);
    const rm = addressSize !== 2 && (needsSib || random.oneIn(this.tied === NO_REGISTER ? 4 : 2)) ? 4 : base;
    this.put((mod << 6) | (reg << 3) | rm);
    if (addressSize !== 2 && rm === 4) this.put((random.word() & 0xc0) | (index << 3) | base);
    const absolute = mod === 0 && base === (addressSize === 2 ? 6 : 5);
    this.displacement(mod === 2 || absolute ? Math.min(addressSize, 4) : mod);
  }

  private immediates(row: Row, operandSize: number, addressSize: number, long: boolean): void {
    const { random, value } = this;
    for (let index = 0; index < row.immediates.length; index++) {
      const { kind, width } = row.immediates[index];
      const size = immediateSize(width, operandSize);
      if (kind === OperandKind.Offset) this.displacement(addressSize);
      else if (kind === OperandKind.ImmediateXmm)
        this.put((this.register(long) << 4) | (random.oneIn(4) ? random.word() & (long ? 0x0f : 0x8f) : 0));
      // These are fields of bits, such as a predicate or a rounding mode, more often than numbers.
      else if (row.rules & Rule.Optional && size === 1 && !random.oneIn(4))
        this.put(random.below(random.oneIn(2) ? 32 : 256));
      else if (demandsOf(row).valueKind === ValueKind.Selector)
        this.putSized(size, value.set(plausibleSelector(random, this.level), 0));
      else if (kind === OperandKind.Relative && !random.oneIn(8)) this.putSized(size, value.set(random.below(0x60), 0));
      else this.putSized(size, edgeValue(random, size, value));
    }
  }

  private regField(row: Row, long: boolean): number {
    const { accepts } = row.encoding;
    if (((accepts >> Field.Reg) & 0xff) !== 0xff) return pickAccepted(this.random, accepts, Field.Reg, 8);
    if (!(row.rules & Rule.IgnoresMod) || this.odd) return this.register(long);
    const control = row.operands[0].kind === OperandKind.Control || row.operands[1].kind === OperandKind.Control;
    return control ? this.random.pick(CONTROL_REGISTERS) & (long ? 15 : 7) : this.random.below(8);
  }

  /** `size` is the operand size, and `codeSize` the default address size. */
  assemble(row: Row, size: number, inMemory: boolean, codeSize: number, oddOneIn: number): void {
    this.draw(row, size, inMemory, codeSize, oddOneIn);
  }

  /** Apart from `assemble`, which a subclass overrides, so that the build can make a closure of it. */
  protected draw(row: Row, size: number, inMemory: boolean, codeSize: number, oddOneIn: number): void {
    const { random } = this;
    const { accepts, scheme, opcode, span, modrm } = row.encoding;
    const long = codeSize === 8;
    this.length = 0;
    this.displacementSize = 0;
    this.odd = random.oneIn(oddOneIn);
    const memory = this.odd && random.oneIn(8) ? !inMemory : inMemory;
    this.tied = NO_REGISTER;
    if (random.oneIn(TIED_ONE_IN)) this.tied = this.tie(row, long);
    let reg = this.regField(row, long);
    let rm = random.oneIn(16) ? reg : this.register(long);
    // Without REX, byte registers 4 to 7 are the high halves of the first four.
    if (row.sizing === Sizing.Byte && random.oneIn(HALVES_ONE_IN)) {
      rm &= 3;
      if (!memory && random.oneIn(2)) rm |= 4;
      if (((accepts >> Field.Reg) & 0xff) === 0xff) reg = rm ^ 4;
    }
    if (((accepts >> Field.Rm) & 0xff) !== 0xff) rm = pickAccepted(random, accepts, Field.Rm, 8);
    // A gather needs a SIB byte, and its destination, index and mask must differ.
    const gathers = (row.vectorRules & VectorRule.vsib) !== 0 && !(this.odd && random.oneIn(2));
    const index = memory ? this.registerBeside(gathers ? 1 << reg : 0, long) : 0;
    const needsW = !((accepts >> (Field.ModeAndW + (long ? 2 : 0))) & 1);
    const ignoresW =
      row.rules & Rule.Avx && row.sizing === Sizing.None && (accepts >> (Field.ModeAndW + (long ? 3 : 1))) & 1;
    const wide =
      needsW ||
      (ignoresW && random.oneIn(6)) ||
      (size === 8 && row.sizing !== Sizing.Native && !(row.rules & (Rule.Default64 | Rule.Force64)));
    const extendsRm = (modrm || span > 1) && (accepts >> (Field.B + 1)) & 1;
    this.rex =
      (wide ? Rex.W : 0) | (modrm ? (reg >> 3) * Rex.R : 0) | ((index >> 3) * Rex.X) | (extendsRm ? rm >> 3 : 0);

    const addresses = memory || row.rules & (Rule.Repeatable | Rule.NamedByAddress) || demandsOf(row).pointers !== 0;
    let addressSize = codeSize;
    if (gathers && !long ? codeSize === 2 : addresses && random.oneIn(8)) {
      this.put(0x67);
      addressSize = codeSize === 4 ? 2 : 4;
    }
    if (addresses && random.oneIn(12)) this.put(random.pick(SEGMENT_PREFIXES));
    if (scheme === Scheme.Legacy) this.legacyPrefixes(row, size, memory, codeSize);
    else this.vectorPrefix(row, long, gathers ? (1 << reg) | (1 << index) : 0);
    this.put(span > 1 ? opcode | (rm & 7) : opcode);
    if (memory && addressSize === 2 && this.tied !== NO_REGISTER) rm = NARROW_RM[rm & 7];
    if (modrm && memory) this.address(reg & 7, rm & 7, index & 7, addressSize, gathers);
    else if (modrm) this.put(0xc0 | ((reg & 7) << 3) | (rm & 7));
    this.immediates(row, size, addressSize, long);
  }
}
