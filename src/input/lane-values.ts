import type { Random } from '../engine/random.js';
import { SAVED_REGISTER_SIZE } from '../x86/exec/x87-control.js';
import { EXTENDED, type Format } from '../x86/float/format.js';
import { type Element, type Row, Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { FloatParts, formatOf } from './float-parts.js';
import { edgeFloat, ordinaryFloat, relatedFloat, spoilIntegerBit } from './float-values.js';
import { edgeValue, putLanes, putValue } from './values.js';

/** A table that is indexed by many names is slow in V8, and a chain of comparisons is not. */
export function sizeOfElement(element: Element): number {
  if (element === 'f32' || element === 'i32') return 4;
  if (element === 'f64' || element === 'i64') return 8;
  if (element === 'f80' || element === 'bcd') return SAVED_REGISTER_SIZE;
  return element === 'i8' ? 1 : 2;
}

const INTEGERS: readonly Element[] = ['i8', 'i16', 'i32', 'i64'];
const UNSUPPORTED_ONE_IN = 16;
const BCD_DIGITS = 18;
const EVERY_LANE = -1;
/** The precisions to which an integer may be rounded. */
const PRECISIONS = [24, 24, 53];

/**
 * Fills operands with values that suit their lanes. The flags of all lanes are merged, so that special values in each
 * would hide what one fails to raise. Most instructions therefore get them in one lane, and ordinary numbers beside it.
 */
export class LaneValues {
  private focus = 0;
  private readonly made = new FloatParts();
  private readonly other = new FloatParts();
  private readonly value = new U64();

  constructor(private readonly random: Random) {}

  /** Starts on the operands of one instruction. */
  begin(scalar: boolean): void {
    const { random } = this;
    this.focus = random.oneIn(4) ? EVERY_LANE : scalar || random.oneIn(4) ? 0 : random.below(16);
  }

  /** An edge value, or one that lies halfway between two floats. */
  integer(size: number): U64 {
    const { random, value } = this;
    const kept = random.pick(PRECISIONS);
    if (size * 8 - 1 > kept && random.oneIn(5)) {
      value.set(random.word() | 1, random.word() | (1 << 31));
      value.shiftRight(63 - kept).lo |= 1;
      value.shiftLeft(random.below(size * 8 - 1 - kept)).offset(random.oneIn(2) ? 0 : random.below(3) - 1);
      if (random.oneIn(2)) value.negate();
    } else edgeValue(random, size, value);
    return value;
  }

  /** The manual leaves the result of a digit above 9 undefined, so there is none. */
  private putBcd(bytes: Uint8Array, at: number): void {
    const { random } = this;
    const digits = random.oneIn(3) ? BCD_DIGITS : random.below(BCD_DIGITS);
    const nines = random.oneIn(4);
    bytes.fill(0, at, at + sizeOfElement('bcd'));
    for (let digit = 0; digit < digits; digit++)
      bytes[at + (digit >> 1)] |= (nines ? 9 : random.below(10)) << ((digit & 1) * 4);
    bytes[at + BCD_DIGITS / 2] = random.word() & (random.oneIn(8) ? 0xff : 0x80);
  }

  /** One lane with an edge value. */
  putEdge(element: Element, bytes: Uint8Array, at: number): void {
    const { random } = this;
    const format = formatOf(element);
    if (format) edgeFloat(random, format, this.made).write(format, bytes, at);
    else if (element === 'bcd') this.putBcd(bytes, at);
    else putValue(bytes, at, sizeOfElement(element), this.integer(sizeOfElement(element)));
    if (format === EXTENDED && random.oneIn(UNSUPPORTED_ONE_IN)) spoilIntegerBit(random, bytes, at);
  }

  putOrdinary(format: Format, bytes: Uint8Array, at: number): void {
    ordinaryFloat(this.random, format, this.made).write(format, bytes, at);
  }

  /** One lane that bears on the float of `otherFormat` at `otherAt`. */
  putRelated(
    format: Format,
    bytes: Uint8Array,
    at: number,
    other: Uint8Array,
    otherAt: number,
    otherFormat = format,
  ): void {
    this.other.read(otherFormat, other, otherAt);
    relatedFloat(this.random, otherFormat, this.other, this.made).write(format, bytes, at);
  }

  /** To a neighbour, by the last place, the exponent or the sign. */
  private moveFloat(format: Format, bytes: Uint8Array, at: number): void {
    const { random, made } = this;
    const step = (1 + random.below(random.oneIn(4) ? 8 : 1)) * (random.oneIn(2) ? 1 : -1);
    const roll = random.below(5);
    made.read(format, bytes, at);
    if (roll < 2) made.nudge(format, step);
    else if (roll < 4) made.exponent += step;
    else made.negative = !made.negative;
    made.write(format, bytes, at);
  }

  /** Changes one lane of the row's operand, which has `room` bytes from `start`. `other` is where a register lies, or -1. */
  change(row: Row, bytes: Uint8Array, start: number, room: number, other: number, takes = row.takes): void {
    const { random } = this;
    const element = takes ?? random.pick(INTEGERS);
    const size = sizeOfElement(element);
    if (size > room) return;
    const offset = random.oneIn(2) ? 0 : random.below(Math.floor(room / size)) * size;
    const format = formatOf(element);
    const roll = random.below(8);
    if (!format || roll < 3) this.putEdge(element, bytes, start + offset);
    else if (roll < 5 && other >= 0)
      this.putRelated(
        format,
        bytes,
        start + offset,
        bytes,
        other + (offset & 15),
        row.rules & Rule.X87 ? EXTENDED : format,
      );
    else if (roll < 7) this.moveFloat(format, bytes, start + offset);
    else this.putOrdinary(format, bytes, start + offset);
  }

  /** The same for the payload of a vector register, or with `inSt` of one that the x87 and MMX share. */
  changeInRegister(row: Row, inSt: boolean, bytes: Uint8Array, start: number, other: number): void {
    if (inSt && row.rules & Rule.X87) this.change(row, bytes, start, SAVED_REGISTER_SIZE, other, 'f80');
    else this.change(row, bytes, start, inSt ? 8 : 16, other);
  }

  /** The focus of `size` bytes of lanes, as an offset. */
  private focusIn(size: number, laneSize: number): number {
    return this.focus === EVERY_LANE ? EVERY_LANE : (this.focus * laneSize) % size;
  }

  /** Makes the addend of a fused multiply-add all but cancel the product, which leaves the bits that rounding loses. */
  cancelProduct(format: Format, size: number, addend: Uint8Array, first: Uint8Array, second: Uint8Array): void {
    const at = Math.max(0, this.focusIn(size, format.bits >> 3));
    this.made.read(format, first, at).multiply(this.other.read(format, second, at));
    this.made.negative = this.random.oneIn(2);
    this.made.nudge(format, this.random.below(2)).write(format, addend, at);
  }

  private fillFloats(element: Element, format: Format, out: Uint8Array, size: number, partner?: Uint8Array): void {
    const { random } = this;
    const laneSize = format.bits >> 3;
    const focus = this.focusIn(size, laneSize);
    for (let at = 0; at + laneSize <= size; at += laneSize) {
      // Horizontal instructions pair a lane with its neighbour.
      if (at & laneSize && (focus === EVERY_LANE || focus === at - laneSize) && random.oneIn(6))
        this.putRelated(format, out, at, out, at - laneSize);
      else if (focus !== EVERY_LANE && at !== focus) this.putOrdinary(format, out, at);
      else if (partner && random.below(5) < 2) this.putRelated(format, out, at, partner, at);
      else this.putEdge(element, out, at);
    }
  }

  /** Fills the first `size` bytes of `out`. `partner` holds another operand of the instruction. */
  fill(element: Element | undefined, out: Uint8Array, size: number, partner?: Uint8Array): void {
    const { random } = this;
    const format = formatOf(element);
    const laneSize = element ? sizeOfElement(element) : 0;
    if (element && format && laneSize <= size) this.fillFloats(element, format, out, size, partner);
    else if (element && laneSize <= size && (element === 'bcd' || !random.oneIn(3))) {
      for (let at = 0; at + laneSize <= size; at += laneSize) this.putEdge(element, out, at);
    } else for (let at = 0; at < size; at += 16) putLanes(random, out, at, Math.min(size - at, 16), this.value);
    if (format || !partner || !random.oneIn(6)) return;
    const equal = random.oneIn(2) ? -1 : random.word();
    for (let at = 0; at < size; at++) if ((equal >> (at >> 3)) & 1) out[at] = partner[at];
  }
}
