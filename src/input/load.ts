import { copyInto } from '../platform/copy.js';
import { startingMachine } from '../x86/machines.js';
import { OP_NAMES } from '../x86/ops.js';
import { type State, Word } from '../x86/state.js';
import { INITIAL_FCW } from '../x86/x87-stack.js';
import { type BlockHeader, blockHeaderAt } from './block-format.js';
import {
  LEVEL_SHIFT,
  MAX_ABSENT_PAGES,
  OPTIONS_SIZE,
  Option,
  payloadSize,
  payloadWords,
  REGISTER_FILE_SIZE,
  SLOTS,
  TAG_SIZE,
  Tag,
  tagAt,
  WITHHELD_OFFSET,
  WORD_OF_TAG,
  WRITE_SIZES,
  wordAt,
  ZERO_MACHINE,
} from './format.js';
import { sanitise, TOUCHED_BY_WORD, Touched } from './sanitise.js';

const CUT_OFF = -1;
const ALL_OPS = 2 ** OP_NAMES.length - 1;
const SECOND_PAIRS = Uint8Array.from({ length: Tag.Start }, (_, tag) => payloadWords(tag) - 2);

function withheldIn(bytes: Uint8Array, length: number): number {
  if (length >= WITHHELD_OFFSET + 4) return wordAt(bytes, WITHHELD_OFFSET) & ALL_OPS;
  let withheld = 0;
  for (let at = length - 1; at >= WITHHELD_OFFSET; at--) withheld = (withheld << 8) | bytes[at];
  return withheld & ALL_OPS;
}

/** Loads compact inputs into one state, without allocating. Any bytes load. */
export class Loader {
  /** The first byte of the options. */
  options = 0;
  /** One bit for each of `OP_NAMES`. */
  withheld = 0;
  repairs = 0;
  streamStart = 0;
  /** Whether the writes came to their end, so that more bytes would join the stream. */
  hasStream = false;
  /** The addresses of the absent pages, as pairs of halves. */
  readonly absentPages = new Int32Array(MAX_ABSENT_PAGES * 2);
  absentCount = 0;
  /** Set if the input is a block. */
  block: BlockHeader | undefined;
  private readonly stateBytes: Uint8Array;
  private touched = 0;
  /** A search loads one array again and again, so its view is kept. */
  private bytes: Uint8Array = new Uint8Array(0);
  private view = new DataView(this.bytes.buffer);

  constructor(readonly state: State) {
    this.stateBytes = new Uint8Array(state.buffer, state.byteOffset, state.byteLength);
  }

  private write(tag: number, bytes: Uint8Array, at: number): void {
    const word = WORD_OF_TAG[tag];
    if (word >= 0) {
      const { state, view } = this;
      // Two pairs of words, which overlap in a shorter payload, spare a branch that is hard to predict.
      const second = SECOND_PAIRS[tag];
      state[word] = view.getInt32(at, true);
      state[word + 1] = view.getInt32(at + 4, true);
      state[word + second] = view.getInt32(at + second * 4, true);
      state[word + second + 1] = view.getInt32(at + second * 4 + 4, true);
      this.touched |= TOUCHED_BY_WORD[word];
    } else if (tag === Tag.AbsentPage) {
      if (this.absentCount === MAX_ABSENT_PAGES) return;
      this.absentPages[this.absentCount * 2] = wordAt(bytes, at) & ~0xfff;
      this.absentPages[this.absentCount++ * 2 + 1] = wordAt(bytes, at + 4);
    } else if (tag >= Tag.Register && tag < Tag.Vector) {
      const offset = tag - Tag.Register;
      const count = Math.min(8, REGISTER_FILE_SIZE - offset);
      for (let index = 0; index < count; index++) this.stateBytes[offset + index] = bytes[at + index];
    } else if (tag === Tag.Block && at === OPTIONS_SIZE + TAG_SIZE) this.block = blockHeaderAt(bytes, at);
  }

  /** Returns where the stream starts. A cut-off write ends the input. */
  private writes(bytes: Uint8Array, length: number): number {
    let at = OPTIONS_SIZE;
    while (at + TAG_SIZE <= length) {
      const tag = tagAt(bytes, at);
      if (tag >= Tag.Start) return at + TAG_SIZE;
      const next = at + WRITE_SIZES[tag];
      if (next > length) break;
      this.write(tag, bytes, at + TAG_SIZE);
      at = next;
    }
    return CUT_OFF;
  }

  private fullLayout(bytes: Uint8Array, length: number): number {
    let at = OPTIONS_SIZE;
    for (let index = 0; index < SLOTS.length; index++) {
      const { tag } = SLOTS[index];
      if (at + payloadSize(tag) > length) return CUT_OFF;
      this.write(tag, bytes, at);
      at += payloadSize(tag);
    }
    return at;
  }

  load(bytes: Uint8Array, length: number): void {
    const { state } = this;
    if (bytes !== this.bytes)
      [this.bytes, this.view] = [bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
    const options = length > 0 ? bytes[0] : 0;
    const machine = options & Option.Machine;
    this.options = options;
    this.withheld = withheldIn(bytes, length);
    this.absentCount = 0;
    this.block = undefined;
    this.touched = machine === ZERO_MACHINE ? Touched.Everything : 0;
    const level = (options & Option.Level) >> LEVEL_SHIFT;
    if (machine === ZERO_MACHINE) {
      state.fill(0)[Word.Cpl] = level;
      // A stored input of this machine must still give a case that leaves the x87 alone.
      state[Word.Fcw] = INITIAL_FCW;
    } else copyInto(state, startingMachine(machine, level));
    const start = options & Option.FullLayout ? this.fullLayout(bytes, length) : this.writes(bytes, length);
    this.hasStream = start !== CUT_OFF;
    this.streamStart = this.hasStream ? start : length;
    this.repairs = sanitise(state, this.touched, machine, (options & Option.KeepNonCanonical) !== 0);
  }
}
