import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Mode } from '../x86/architecture.js';
import { type Instruction, NO_REGISTER, Rex } from '../x86/decode/instruction.js';
import { SAVED_REGISTER_SIZE } from '../x86/exec/x87-control.js';
import { FloatFlag } from '../x86/float/environment.js';
import { EXTENDED } from '../x86/float/format.js';
import { isMmx, isVector, type Operand, OperandKind } from '../x86/tables/operand.js';
import { type Row, Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { INITIAL_FCW } from '../x86/x87-stack.js';
import { demandsOf } from './demands.js';
import { CR0_TAG, CR4_TAG, enableRow, enableX87Errors, enableXsave } from './enabling.js';
import { Family, familyOf } from './family.js';
import { plausibleFcw, plausibleFsw, plausibleMxcsr, plausibleStack, tagsOf } from './float-control.js';
import { formatOf } from './float-parts.js';
import { Option, Tag } from './format.js';
import type { LaneValues } from './lane-values.js';
import { isGather, vectorIndex, vectorRegister } from './operand-registers.js';
import type { Limits } from './profile.js';
import { DATA_SIZE, edgeValue, putValue } from './values.js';
import { addWrite, insertWrite, openWrite } from './writes.js';

/** Out of 16, how many inputs have another control word than the usual one. */
const UNUSUAL_CONTROL = 7;
/** One input in this many has other control registers than those that enable its instruction. */
const DISABLED_ONE_IN = 24;
const PENDING_ONE_IN = 32;
/** How far a gather's elements lie from its base, which keeps them in the data area. */
const GATHER_REACH = 0x300;
const CONTROL_TAGS = [CR0_TAG, CR4_TAG, CR4_TAG, Tag.Xcr0];
const MOST_OPERANDS = 4;

/** Appends the writes that an instruction needs of the x87, the vector registers and their control words. */
export class FloatWrites {
  /** The last gather has an element beyond the data area. */
  leavesArea = false;
  private readonly operands = Array.from({ length: MOST_OPERANDS }, () => new Uint8Array(32));
  private readonly value = new U64();
  private top = 0;
  private hasUpperHalf = false;

  constructor(
    private readonly draft: Draft,
    private readonly random: Random,
    private readonly limits: Limits,
    private readonly lanes: LaneValues,
  ) {}

  private writeWord(tag: number, word: number): void {
    insertWrite(this.draft, this.draft.length, tag, this.value.set(word, 0));
  }

  private writeBytes(tag: number, source: Uint8Array, from: number, count: number): void {
    const { draft } = this;
    const at = openWrite(draft, draft.length, tag);
    for (let byte = 0; at >= 0 && byte < 16; byte++) draft.bytes[at + byte] = byte < count ? source[from + byte] : 0;
  }

  private writeUpperHalf(register: number, source: Uint8Array): void {
    if (!this.limits.ymm) return;
    this.writeBytes(Tag.YmmHigh + register, source, 16, 16);
    this.hasUpperHalf = true;
  }

  private x87Words(stack: number, top: number, pendingOneIn = PENDING_ONE_IN): void {
    const { random } = this;
    const pends = random.oneIn(pendingOneIn);
    let fcw = random.below(16) < UNUSUAL_CONTROL ? plausibleFcw(random) : INITIAL_FCW;
    if (pends) fcw &= ~(random.word() & FloatFlag.All);
    const fsw = plausibleFsw(random, fcw, top, pends);
    this.top = top;
    if (fcw !== INITIAL_FCW) this.writeWord(Tag.Fcw, fcw);
    if (fsw !== 0) this.writeWord(Tag.Fsw, fsw);
    if (stack !== 0) this.writeWord(Tag.Ftw, tagsOf(stack, top));
    enableX87Errors(this.draft);
  }

  /** `second` is the register that meets the top of the stack. The others only have to be told apart. */
  private x87Stack(second: number, pendingOneIn?: number): void {
    const { random, lanes } = this;
    const [first, other] = this.operands;
    const stack = plausibleStack(random, second + 1);
    const depth = 32 - Math.clz32(stack);
    this.x87Words(stack, random.oneIn(2) ? -depth & 7 : random.below(8), pendingOneIn);
    lanes.fill('f80', first, SAVED_REGISTER_SIZE);
    for (let index = 0; index < 8; index++) {
      if (!((stack >> index) & 1) && (index > second || random.oneIn(2))) continue;
      if (index === second) lanes.fill('f80', other, SAVED_REGISTER_SIZE, first);
      else lanes.putOrdinary(EXTENDED, other, 0);
      this.writeBytes(Tag.St + index, index === 0 ? first : other, 0, SAVED_REGISTER_SIZE);
    }
  }

  private writeMmx(register: number, bytes: Uint8Array): void {
    const exponent = this.random.oneIn(2) ? -1 : this.random.word();
    bytes[8] = exponent;
    bytes[9] = exponent >> 8;
    this.writeBytes(Tag.St + ((register - this.top) & 7), bytes, 0, SAVED_REGISTER_SIZE);
  }

  /** The upper half of a narrow operand is written too, most often where the instruction must clear it. */
  private writeOperand({ rules }: Row, position: number, operand: Operand, register: number): void {
    const { random } = this;
    const bytes = this.operands[position];
    if (isMmx(operand)) {
      this.writeMmx(register, bytes);
      return;
    }
    this.writeBytes(Tag.Vector + register, bytes, 0, 16);
    if (operand.width === 32) this.writeUpperHalf(register, bytes);
    else if (random.below(8) < (position > 0 ? 1 : rules & Rule.Avx ? 6 : 2))
      this.writeUpperHalf(register, random.fill(bytes, 16, 32));
  }

  /** Most elements are wanted and near the base. One that is not wanted may point anywhere. */
  private gatherOperands(insn: Instruction): void {
    const { random, value } = this;
    const [, mask, indices] = this.operands;
    const indexSize = insn.opcode & 1 ? 8 : 4;
    const dataSize = insn.rex & Rex.W ? 8 : 4;
    const wanted = random.oneIn(3) ? -1 : random.word() | random.word();
    const stray = random.oneIn(6) ? random.below(4) : -1;
    random.fill(mask);
    for (let lane = 0; lane * dataSize < 32; lane++) {
      const sign = (lane + 1) * dataSize - 1;
      mask[sign] = (mask[sign] & 0x7f) | (((wanted >> lane) & 1) << 7);
    }
    for (let lane = 0; lane * indexSize < 32; lane++) {
      const distance = lane === stray ? DATA_SIZE / 2 + random.below(DATA_SIZE / 2) : random.below(GATHER_REACH);
      if (!((wanted >> lane) & 1) && random.oneIn(2)) edgeValue(random, indexSize, value);
      else value.set(0, 0).offset((random.oneIn(3) ? -distance : distance) >> insn.scale);
      putValue(indices, lane * indexSize, indexSize, value);
    }
    this.leavesArea = stray >= 0;
    for (const [register, bytes] of [
      [insn.vvvv, mask],
      [vectorIndex(insn), indices],
    ] as const) {
      this.writeBytes(Tag.Vector + register, bytes, 0, 16);
      this.writeUpperHalf(register, bytes);
    }
  }

  private vectorOperands(insn: Instruction): void {
    const { random, lanes, operands } = this;
    const { row } = insn;
    const { addend } = demandsOf(row);
    const long = (this.draft.bytes[0] & Option.Machine) === Mode.Long64;
    const count = isGather(insn) ? 1 : Math.min(row.operands.length, MOST_OPERANDS);
    let partner: Uint8Array | undefined;
    let named = 0;
    for (let position = 0; position < count; position++) {
      const operand = row.operands[position];
      if (!(isVector(operand) || isMmx(operand)) || vectorRegister(insn, operand, long) === NO_REGISTER) continue;
      lanes.fill(row.takes, operands[position], isMmx(operand) ? 8 : Math.max(operand.width, 16), partner);
      partner = operands[position];
      named |= 1 << position;
    }
    const format = formatOf(row.takes);
    if (addend >= 0 && format && !insn.hasMemory && random.oneIn(3))
      lanes.cancelProduct(
        format,
        row.vectorSize,
        operands[addend],
        operands[(addend + 1) % 3],
        operands[(addend + 2) % 3],
      );
    for (let position = 0; position < count; position++) {
      const operand = row.operands[position];
      if ((named >> position) & 1) this.writeOperand(row, position, operand, vectorRegister(insn, operand, long));
    }
    if (isGather(insn)) this.gatherOperands(insn);
  }

  /** For an instruction that works on all of them. */
  private someVectors(): void {
    const { random } = this;
    for (let count = 1 + random.below(3); count > 0 && this.limits.xmm; count--) {
      const register = random.below(16);
      this.writeBytes(Tag.Vector + register, random.fill(this.operands[0]), 0, 16);
      if (!random.oneIn(4)) this.writeUpperHalf(register, this.operands[0]);
    }
  }

  private mxcsr(): void {
    if (this.limits.xmm && this.random.below(16) < UNUSUAL_CONTROL)
      this.writeWord(Tag.Mxcsr, plausibleMxcsr(this.random));
  }

  private wholeState(): void {
    if (this.limits.x87 && !this.random.oneIn(4)) this.x87Stack(1, 8);
    this.someVectors();
    this.mxcsr();
    // What is restored may have an exception pending.
    if (this.limits.x87) enableX87Errors(this.draft);
  }

  private optionalRow(insn: Instruction): void {
    const { random, draft, limits } = this;
    const { row } = insn;
    const family = familyOf(row);
    const { scalar, wholeState, readsXmm0 } = demandsOf(row);
    this.lanes.begin(scalar);
    if (wholeState) this.wholeState();
    else if (family === Family.X87) {
      const namesRegister = row.operands.some(({ kind }) => kind === OperandKind.Stack);
      this.x87Stack(namesRegister ? insn.rm & 7 : insn.hasMemory ? 0 : 1);
    } else {
      if (family === Family.Mmx)
        this.x87Words(random.oneIn(2) ? random.word() & 0xff : 0, random.below(3) ? 0 : random.below(8));
      if (readsXmm0) addWrite(draft, draft.length, Tag.Vector, random, limits);
      if (family === Family.Avx && row.vectorSize === 0) this.someVectors();
      this.vectorOperands(insn);
      if (formatOf(row.takes) || formatOf(row.gives) || row.vectorSize === 0) this.mxcsr();
    }
  }

  /** Of a basic row only what the rest of the generator leaves out is written. */
  write(insn: Instruction): void {
    const { random, draft, limits } = this;
    const { row } = insn;
    const optional = row.rules & Rule.Optional;
    this.hasUpperHalf = this.leavesArea = false;
    if (optional) {
      // A prefix may have made an instruction that the limits leave out.
      if ((row.rules & (Rule.X87 | Rule.Mmx) && !limits.x87) || (row.vectorSize > 8 && !limits.xmm)) return;
      this.optionalRow(insn);
      enableRow(draft, row, limits);
    } else if (demandsOf(row).wholeState) {
      this.lanes.begin(true);
      this.wholeState();
    } else if (row.vectorSize > 0 && limits.ymm && random.oneIn(8)) {
      const register = row.operands[0].kind === OperandKind.Xmm ? insn.reg : insn.rm;
      this.writeUpperHalf(register & 15, random.fill(this.operands[0], 16, 32));
    }
    if (this.hasUpperHalf) enableXsave(draft, limits);
    if (optional && limits.control && random.oneIn(DISABLED_ONE_IN))
      addWrite(draft, draft.length, random.pick(CONTROL_TAGS), random, limits);
  }
}
