import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { PAGE_SIZE, Reg, Seg, Xcr0 } from '../x86/architecture.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { type Instruction, NO_REGISTER } from '../x86/decode/instruction.js';
import type { Form } from '../x86/forms.js';
import { Msr } from '../x86/registers.js';
import { Word } from '../x86/state.js';
import { OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { type Assembler, codeSizeOf } from './assemble.js';
import { type Demands, demandsOf, ValueKind } from './demands.js';
import { enableRow } from './enabling.js';
import { FloatWrites } from './float-writes.js';
import { LEVEL_SHIFT, OPTIONS_SIZE, START_TAG, Tag } from './format.js';
import type { LaneValues } from './lane-values.js';
import { generalIndex, generalOperands } from './operand-registers.js';
import type { Profile } from './profile.js';
import { Relations, relatedOneIn } from './relations.js';
import { plausibleControl, plausibleControlOperand, plausibleFlags, plausibleMsr } from './system-values.js';
import {
  AREAS,
  type Area,
  aimedAddress,
  DATA_SIZE,
  edgeValue,
  nearEdge,
  plausibleSelector,
  putValue,
  wildAddress,
} from './values.js';
import { addWrite, areaOf, insertWrite, machineOf, randomTag, tagOfMsr } from './writes.js';

/** One instruction in this many has odd prefixes or fields. */
export const ODD_ONE_IN = 7;
/** One in this many has the same value in all its registers. */
const EQUAL_ONE_IN = 12;

/** For instructions that depend on system state: a tag, and one in how many inputs writes it. */
// biome-ignore format: a table
const SYSTEM_WRITES: readonly (readonly [number, number])[] = [
  [Tag.Cr + 4, 2], [Tag.Cr, 6], [tagOfMsr(Msr.Efer), 3], [Tag.Segment + Seg.Tr, 2], [Tag.Segment + Seg.Ss, 12],
  [Tag.Segment + Seg.Ds, 12], [Tag.Segment + Seg.Ldtr, 8], [Tag.Segment + Seg.Gdtr, 16], [Tag.Dr + 7, 16],
];
const SYSCALL_MSRS = [Msr.Efer, Msr.Star, Msr.Lstar, Msr.Fmask, Msr.SysenterCs, Msr.SysenterEsp, Msr.SysenterEip].map(
  tagOfMsr,
);

/** Mostly takes an address that is aligned to 16 bytes on to the 32 of AVX and the 64 of `xsave`. */
export function alignWide({ rules }: Row, address: U64, random: Random): void {
  if (rules & (Rule.Avx | Rule.Xsave) && (address.lo & 15) === 0 && !random.oneIn(6)) address.lo &= -64;
}

/**
 * Makes the start of an input from nothing: one instruction, and writes for the state that it uses. The memory that it
 * reads is added as it runs; `harness/generate.ts` does both and returns a whole input.
 */
export class Generator {
  private readonly decoder = new BytesDecoder();
  private readonly value = new U64();
  private readonly other = new U64();
  /** Registers that have their write already. */
  private written = 0;
  private touchesEdge = false;
  private equalValues = false;
  private readonly relations: Relations;
  private readonly floats: FloatWrites;

  constructor(
    private readonly draft: Draft,
    private readonly random: Random,
    private readonly profile: Profile,
    private readonly assembler: Assembler,
    private readonly lanes: LaneValues,
  ) {
    this.floats = new FloatWrites(draft, random, profile.limits, lanes);
    this.relations = new Relations(draft, random);
  }

  private write(tag: number, value: U64): void {
    insertWrite(this.draft, this.draft.length, tag, value);
  }

  private writeAny(tag: number): void {
    addWrite(this.draft, this.draft.length, tag, this.random, this.profile.limits);
  }

  private setRegister(register: number, value: U64): void {
    if (!((this.written >> register) & 1)) this.write(Tag.Register + register * 8, value);
    this.written |= 1 << register;
  }

  private address(addressSize: number): U64 {
    const area = addressSize === 2 ? AREAS.narrow : areaOf(this.draft);
    // The core alone needs no memory mapped, so it can be sent to the edges more often.
    if (this.profile.limits.coreOnly && this.random.oneIn(6)) return wildAddress(this.random, this.value);
    const address = aimedAddress(this.random, area, this.value);
    this.touchesEdge ||= nearEdge(address, areaOf(this.draft));
    return address;
  }

  /** Bits above the address size must be ignored, so now and then they are set. */
  private setPointer(register: number, address: U64, addressSize: number): void {
    if (addressSize < 8 && this.random.oneIn(4)) {
      if (addressSize === 2) address.lo ^= this.random.word() << 16;
      else if (machineOf(this.draft)[Word.Efer] !== 0) address.hi = this.random.word();
    }
    this.setRegister(register, address);
  }

  private aimOperand(insn: Instruction, area: Area): void {
    const { assembler, other } = this;
    const address = this.address(insn.addressSize);
    const index = generalIndex(insn);
    alignWide(insn.row, address, this.random);
    if (index !== NO_REGISTER && index !== insn.base) {
      this.setRegister(index, other.set(0, 0).offset(this.random.word() >> 26));
      other.shiftLeft(insn.scale).negate();
      address.add(other.lo, other.hi);
    }
    if (insn.base === NO_REGISTER) {
      if (insn.ripRelative) address.offset(-area.code - insn.length);
      putValue(assembler.bytes, assembler.displacementAt, assembler.displacementSize, address);
      return;
    }
    other.copy(insn.displacement).negate();
    address.add(other.lo, other.hi);
    if (insn.base === index) address.set(address.lo / ((1 << insn.scale) + 1), address.lo >> 31);
    this.setPointer(insn.base, address, insn.addressSize);
  }

  private fittingValue(row: Row, valueKind: ValueKind, size: number): U64 {
    const { random, value } = this;
    if (row.gives !== row.takes && size >= 4 && random.oneIn(2)) return this.lanes.integer(size);
    if (valueKind === ValueKind.Number || random.oneIn(8)) return edgeValue(random, size || 4, value);
    if (valueKind === ValueKind.Selector) return value.set(plausibleSelector(random, this.assembler.level), 0);
    if (valueKind === ValueKind.Control) return plausibleControlOperand(random, machineOf(this.draft), value);
    if (valueKind === ValueKind.Small) return value.set(random.oneIn(2) ? 0 : random.below(8), 0);
    return row.rules & Rule.Branch ? this.address(8) : edgeValue(random, 8, value);
  }

  private setMsrOperands(): void {
    const { value, other } = this;
    const { index, word } = plausibleMsr(this.random);
    plausibleControl(this.random, word, machineOf(this.draft), other);
    this.setRegister(Reg.Cx, value.set(index, 0));
    this.setRegister(Reg.Ax, value.set(other.lo, 0));
    this.setRegister(Reg.Dx, value.set(other.hi, 0));
  }

  /** The host CPU has more components than a case's XCR0, and can be asked only for those. */
  private setComponents(): void {
    const { random, value } = this;
    const enabled = this.profile.limits.ymm ? Xcr0.Defined : Xcr0.X87 | Xcr0.Sse;
    this.setRegister(Reg.Ax, value.set(random.oneIn(2) ? enabled : random.word() & enabled, 0));
    this.setRegister(Reg.Dx, value.set(0, 0));
  }

  /** `previous` is where the write of the last vector operand ends, or 0. Returns the same for this one. */
  private writeVector(register: number, previous: number): number {
    const { draft } = this;
    const { length } = draft;
    this.writeAny(Tag.Vector + register);
    if (draft.length === length) return 0;
    if (this.equalValues && previous > 0) draft.bytes.copyWithin(draft.length - 16, previous - 16, previous);
    return draft.length;
  }

  /** Those of an optional row are left to `FloatWrites`. */
  private vectorOperands(insn: Instruction): void {
    const { operands, rules, encoding } = insn.row;
    if (rules & Rule.Optional) return;
    let vectorEnd = 0;
    for (let position = 0; position < operands.length; position++) {
      const { kind } = operands[position];
      if (kind === OperandKind.Xmm) vectorEnd = this.writeVector(insn.reg, vectorEnd);
      else if (kind === OperandKind.XmmOrMemory && !insn.hasMemory) vectorEnd = this.writeVector(insn.rm, vectorEnd);
    }
    if (rules & Rule.Sse && encoding.map === 2 && this.random.oneIn(2)) this.writeAny(Tag.Vector);
  }

  private feed(insn: Instruction, { valueKind, values, pointers }: Demands, area: Area): void {
    const { random } = this;
    const { row } = insn;
    if (insn.hasMemory) this.aimOperand(insn, area);
    for (let left = pointers; left !== 0; left &= left - 1) {
      const register = 31 - Math.clz32(left & -left);
      const size = register === Reg.Sp || register === Reg.Bp ? 8 : insn.addressSize;
      this.setPointer(register, this.address(size), size);
    }
    if (valueKind === ValueKind.Msr && !random.oneIn(8)) this.setMsrOperands();
    if (valueKind === ValueKind.Components && !random.oneIn(8)) this.setComponents();
    if (row.rules & Rule.Repeatable && !random.oneIn(16)) {
      this.setPointer(Reg.Cx, this.value.set(random.below(random.oneIn(8) ? 40 : 4), 0), insn.addressSize);
    }
    this.equalValues = random.oneIn(EQUAL_ONE_IN);
    this.vectorOperands(insn);
    let value: U64 | undefined;
    for (let left = values | generalOperands(insn); left !== 0; left &= left - 1) {
      if (!value || !this.equalValues) value = this.fittingValue(row, valueKind, insn.operandSize);
      this.setRegister(31 - Math.clz32(left & -left), value);
    }
    this.floats.write(insn);
    this.touchesEdge ||= this.floats.leavesArea;
  }

  private systemState(row: Row): void {
    const { random } = this;
    for (let index = 0; index < SYSTEM_WRITES.length; index++) {
      if (random.oneIn(SYSTEM_WRITES[index][1])) this.writeAny(SYSTEM_WRITES[index][0]);
    }
    if (row.extension === 'syscall' || row.extension === 'sep') for (const tag of SYSCALL_MSRS) this.writeAny(tag);
  }

  private writes(form: Pick<Form, 'row' | 'mode'>, followers: number): void {
    const { draft, random, assembler, decoder, value } = this;
    const { limits } = this.profile;
    const area = areaOf(draft);
    const demands = demandsOf(form.row);
    if (!limits.coreOnly || demands.system || random.oneIn(4)) this.write(Tag.Rip, value.set(area.code, 0));
    if (demands.system) this.systemState(form.row);
    else if (random.oneIn(8)) this.writeAny(randomTag(random));
    this.write(Tag.Rflags, value.set(plausibleFlags(random, demands.system) | machineOf(draft)[Word.Rflags], 0));
    if (decoder.decode(assembler.bytes, codeSizeOf(form.mode) * 8, 0, assembler.length) === Decoded.Whole) {
      this.feed(decoder.insn, demandsOf(decoder.insn.row), area);
    } else if (!limits.coreOnly) {
      // An emulator that wrongly accepts the instruction should find it enabled, and its operands mapped.
      enableRow(draft, form.row, limits);
      for (let register = Reg.Ax; register <= Reg.Di; register++) this.setRegister(register, this.address(8));
    }
    if (followers > 0 && !limits.coreOnly) this.setRegister(Reg.Sp, this.address(8));
    if (this.touchesEdge && limits.absent && !random.oneIn(4)) {
      this.write(Tag.AbsentPage, value.set(area.data - PAGE_SIZE, 0));
      this.write(Tag.AbsentPage, value.set(area.data + DATA_SIZE, 0));
    }
  }

  /** Replaces the draft. `followers` says how many more instructions will be grown after this one. */
  generate(form: Omit<Form, 'id'>, followers: number): void {
    const { draft, random, assembler } = this;
    const cpl = random.pick(this.profile.levels[form.mode]);
    for (let at = 1; at < OPTIONS_SIZE; at++) draft.bytes[at] = 0;
    draft.bytes[0] = form.mode | (cpl << LEVEL_SHIFT);
    draft.length = OPTIONS_SIZE;
    this.written = 0;
    this.touchesEdge = false;
    assembler.level = random.oneIn(2) ? cpl : random.below(4);
    assembler.assemble(form.row, form.size, form.memory, codeSizeOf(form.mode), ODD_ONE_IN);
    this.writes(form, followers);
    draft.bytes[draft.length++] = START_TAG;
    draft.bytes[draft.length++] = START_TAG >> 8;
    draft.insert(draft.length, assembler.bytes, 0, assembler.length);
    const odds = relatedOneIn(form.row, form.memory);
    if (odds > 0 && random.oneIn(odds)) this.relations.relate(followers > 0);
  }
}
