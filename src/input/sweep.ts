import { DRAFT_CAPACITY, type Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Flag, Reg, Vector } from '../x86/architecture.js';
import { type Cpu, Step } from '../x86/cpu.js';
import { type Instruction, NO_REGISTER } from '../x86/decode/instruction.js';
import { immediateSize, OperandKind } from '../x86/tables/operand.js';
import { Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { demandsOf, ValueKind } from './demands.js';
import type { FirstInstruction } from './first-instruction.js';
import { isStTag, OPTIONS_SIZE, TAG_SIZE, Tag, tagAt } from './format.js';
import type { LaneValues } from './lane-values.js';
import { generalIndex, generalOperands, isGather } from './operand-registers.js';
import { edgeValue, putValue } from './values.js';
import { fillWrite, writeSize } from './writes.js';

const MOST_PLACES = 32;
const EQUAL_ONE_IN = 12;
/** The exceptions that an operand's value decides. Any other would end each input of the sweep alike. */
const BY_VALUE = [Vector.DivideError, Vector.BoundRange, Vector.SimdError];

/**
 * Keeps the first instruction of an input with its state, and draws the values of its operands again and again. That is
 * far cheaper than making an input, and loses none of what got the instruction past its checks.
 */
export class Sweep {
  private readonly room = new Uint8Array(DRAFT_CAPACITY);
  private template = this.room;
  /** The offsets of the writes that hold operands, and of those among them that are vector or x87 registers. */
  private readonly places = new Int32Array(MOST_PLACES);
  private readonly vectors = new Int32Array(MOST_PLACES);
  private placeCount = 0;
  private vectorCount = 0;
  /** The immediate ends the template. */
  private immediateBytes = 0;
  private readonly value = new U64();

  /** `first` is left to the sweep for as long as that lasts. */
  constructor(
    private readonly draft: Draft,
    private readonly random: Random,
    private readonly first: FirstInstruction,
    private readonly lanes: LaneValues,
  ) {}

  private valueRegisters(insn: Instruction): number {
    const { valueKind, values, pointers } = demandsOf(insn.row);
    if (valueKind !== ValueKind.Number) return 0;
    let addresses = pointers | (insn.row.rules & Rule.Repeatable ? 1 << Reg.Cx : 0);
    if (insn.hasMemory && insn.base !== NO_REGISTER) addresses |= 1 << insn.base;
    if (insn.hasMemory && generalIndex(insn) !== NO_REGISTER) addresses |= 1 << insn.index;
    return (values | generalOperands(insn)) & ~addresses;
  }

  private sizeOfImmediate({ row, operandSize }: Instruction): number {
    if (row.immediates.length !== 1 || demandsOf(row).valueKind !== ValueKind.Number) return 0;
    const { kind, width } = row.immediates[0];
    if (kind !== OperandKind.Immediate && kind !== OperandKind.SignedImmediate) return 0;
    return immediateSize(width, operandSize);
  }

  private findPlaces(registers: number): void {
    const { bytes } = this.draft;
    const { insn, start } = this.first;
    const { rules, vectorSize } = insn.row;
    const onStack = (rules & Rule.X87) !== 0;
    const hasLanes = (onStack || vectorSize > 0) && !isGather(insn);
    this.placeCount = this.vectorCount = 0;
    for (let at = OPTIONS_SIZE; at < start - TAG_SIZE && this.placeCount < MOST_PLACES; at += writeSize(bytes, at)) {
      const tag = tagAt(bytes, at);
      if (tag >= Tag.Vector) {
        if (!hasLanes || tag === Tag.Block) continue;
        this.vectors[this.vectorCount++] = at;
      } else if (tag >= Tag.Register && tag < Tag.Rip) {
        if (tag & 7 || !((registers >> ((tag - Tag.Register) >> 3)) & 1)) continue;
      } else if (tag !== (hasLanes ? (onStack ? Tag.Fcw : Tag.Mxcsr) : Tag.Rflags)) continue;
      this.places[this.placeCount++] = at;
    }
  }

  /** Takes the draft, which has a whole frame, as the template. Returns false if there is nothing in it to draw again. */
  begin(): boolean {
    const { draft, first, value } = this;
    if (!first.decode()) return false;
    const { insn } = first;
    // What the instruction reads is grown anew in each run.
    draft.length = first.start + insn.length;
    const registers = this.valueRegisters(insn);
    for (let left = registers; left !== 0; left &= left - 1) {
      const register = 31 - Math.clz32(left & -left);
      first.set(register, first.get(register, value));
    }
    this.findPlaces(registers);
    this.immediateBytes = this.sizeOfImmediate(insn);
    this.template = this.room.subarray(0, draft.length);
    for (let at = 0; at < draft.length; at++) this.room[at] = draft.bytes[at];
    return registers !== 0 || this.vectorCount > 0 || this.immediateBytes > 0 || insn.hasMemory;
  }

  /** Whether the run that has just ended on `cpu` got as far as its operands. */
  static paid({ status, vector }: Cpu): boolean {
    return status === Step.Retired || (status === Step.Exception && BY_VALUE.includes(vector));
  }

  private drawImmediate(): void {
    const { draft, random, value, immediateBytes } = this;
    if (random.oneIn(2)) value.set(random.word(), random.word());
    else edgeValue(random, immediateBytes, value);
    putValue(draft.bytes, draft.length - immediateBytes, immediateBytes, value);
  }

  private drawRegister(payload: number): void {
    const { draft, random, value } = this;
    const { row, operandSize } = this.first.insn;
    const other = this.places[random.below(this.placeCount)];
    if (random.oneIn(EQUAL_ONE_IN) && tagAt(draft.bytes, other) < Tag.Rip)
      value.fromBytes(draft.bytes, other + TAG_SIZE, 8).offset(random.below(3) - 1);
    else if (row.gives !== row.takes && operandSize >= 4) value.copy(this.lanes.integer(operandSize));
    else edgeValue(random, operandSize || 4, value);
    value.toBytes(draft.bytes, payload);
  }

  private drawWrite(at: number): void {
    const { draft, random } = this;
    const tag = tagAt(draft.bytes, at);
    const payload = at + TAG_SIZE;
    if (tag >= Tag.Vector) {
      const { row } = this.first.insn;
      const other = this.vectors[random.below(this.vectorCount)] + TAG_SIZE;
      if (row.takes === undefined && random.oneIn(2)) fillWrite(draft, payload, tag, random);
      else this.lanes.changeInRegister(row, isStTag(tag), draft.bytes, payload, other);
    } else if (tag === Tag.Rflags) {
      const flipped = random.word() & Flag.Status;
      draft.bytes[payload] ^= flipped;
      draft.bytes[payload + 1] ^= flipped >> 8;
    } else if (tag >= Tag.Register) this.drawRegister(payload);
    else fillWrite(draft, payload, tag, random);
  }

  /** Replaces the draft with the template, in which up to three operands have new values. */
  next(): void {
    const { random, placeCount } = this;
    const choices = placeCount + Number(this.immediateBytes > 0);
    this.draft.set(this.template);
    this.lanes.begin(demandsOf(this.first.insn.row).scalar);
    for (let edits = Math.min(choices, 1 + random.below(3)); edits > 0; edits--) {
      const choice = random.below(choices);
      if (choice === placeCount) this.drawImmediate();
      else this.drawWrite(this.places[choice]);
    }
  }
}
