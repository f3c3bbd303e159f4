import { Flag, Mode, Vector } from './architecture.js';
import { Check } from './check.js';
import { Decoder } from './decode/decoder.js';
import type { Instruction } from './decode/instruction.js';
import { Descriptor } from './descriptor.js';
import { Fetcher } from './fetch.js';
import { Environment } from './float/environment.js';
import { VectorValue } from './lanes.js';
import { faultError, faultVector, Op, OpStatus, type Ops } from './ops.js';
import { type State, Word } from './state.js';
import { U64 } from './u64.js';
import type { Variant } from './variant.js';

/** How a step ended. */
export enum Step {
  Retired,
  Exception,
  UnimplementedInstruction,
  UnimplementedOp,
  OpRefused,
}

/** Enough for `xrstor`, which changes the most words. */
const JOURNAL_WORDS = 512;
const LARGEST_ACCESS = 832;

/**
 * What a handler works on: the registers, the ops, the instruction and scratch space.
 *
 * A failure is sticky. The first one sets `status`; after it no op is called, reads give zeros, and the
 * pipeline undoes every register write. So a handler goes straight on, and tests `failed` only to leave a loop.
 */
export class Cpu {
  readonly fetcher: Fetcher = new Fetcher(this);
  readonly decoder: Decoder = new Decoder(this.fetcher);
  readonly insn: Instruction = this.decoder.insn;
  /** The mode in which the step began. */
  mode = Mode.Long64;
  /** Whether addresses follow the rules of 64-bit mode. A far transfer changes this when it loads `cs`. */
  is64 = true;
  status = Step.Retired;
  /** For `Step.Exception`. */
  vector = 0;
  error = 0;
  check = Check.None;
  /** The exception is a trap: the instruction retired first. */
  trapped = false;
  /** For `Step.UnimplementedOp` and `Step.OpRefused`. */
  op = Op.Fetch;
  /** A step ends after this many repetitions of a string instruction, as if interrupted. */
  repeatLimit = 32;
  /** If false, rows with `Rule.Optional` are unimplemented, and the x87's state is the host's. */
  floatingPoint = true;
  /** The step retired with repetitions left, and `rip` is still on the instruction. */
  unfinished = false;
  /** The `Shadow` that this step casts on the next. */
  shadow = 0;
  /** Whether a single-step trap follows the step. */
  singleStep = false;
  /** The `Variant` bits that are taken, and those that would have mattered since `offered` was last cleared. */
  variants = 0;
  offered = 0;
  /** Hears of a fault first. If it answers true the step goes on without it, which shows what other faults are due. */
  passesOver: ((vector: number, error: number, check: Check) => boolean) | undefined = undefined;

  readonly startRip = new U64();
  /** The offset of the memory operand. */
  readonly effective = new U64();
  /** Scratch for handlers. */
  readonly a = new U64();
  readonly b = new U64();
  readonly c = new U64();
  readonly d = new U64();
  readonly x = new VectorValue();
  readonly y = new VectorValue();
  readonly z = new VectorValue();
  readonly w = new VectorValue();
  readonly float = new Environment();
  readonly target = new Descriptor();
  readonly stack = new Descriptor();
  /** Scratch for the memory, stack and table routines, which handlers leave alone. */
  readonly linear = new U64();
  readonly offset = new U64();
  readonly data = new Uint8Array(LARGEST_ACCESS);
  /** The same memory. */
  readonly dataWords = new Int32Array(this.data.buffer);
  /** What a locked instruction read. */
  readonly expected = new Uint8Array(16);

  private readonly journal = new Int32Array(JOURNAL_WORDS * 2);
  private journalLength = 0;

  constructor(
    readonly state: State,
    public ops: Partial<Ops>,
  ) {}

  get failed(): boolean {
    return this.status !== Step.Retired;
  }

  get cpl(): number {
    return this.state[Word.Cpl];
  }

  get flags(): number {
    return this.state[Word.Rflags];
  }

  get iopl(): number {
    return (this.flags & Flag.Iopl) >> 12;
  }

  /** Real or virtual-8086 mode, where a selector is a paragraph number. */
  get isReal(): boolean {
    return this.mode === Mode.Real || this.mode === Mode.V86;
  }

  /** Has a rollback put `value` in a word. */
  restoreOnFailure(word: number, value: number): void {
    const { journal, journalLength } = this;
    journal[journalLength] = word;
    journal[journalLength + 1] = value;
    this.journalLength = journalLength + 2;
  }

  /** Whether to go the other way here. Ask only where it can change the result. */
  takes(variant: Variant): boolean {
    this.offered |= variant;
    return (this.variants & variant) !== 0;
  }

  /** Changes a word that the step has not yet written, so that a failure does not undo it. */
  setForGood(word: number, value: number): void {
    if (!this.failed) this.state[word] = value;
  }

  /** The usual way to change the state. */
  set(word: number, value: number): void {
    this.restoreOnFailure(word, this.state[word]);
    this.state[word] = value;
  }

  setWide(word: number, value: U64): void {
    this.set(word, value.lo);
    this.set(word + 1, value.hi);
  }

  getWide(word: number, out: U64): U64 {
    return out.set(this.state[word], this.state[word + 1]);
  }

  /** Replaces the flags in `mask`. */
  setFlags(mask: number, values: number): void {
    this.set(Word.Rflags, (this.flags & ~mask) | (values & mask));
  }

  commit(): void {
    this.journalLength = 0;
  }

  rollBack(): void {
    for (let at = this.journalLength - 2; at >= 0; at -= 2) this.state[this.journal[at]] = this.journal[at + 1];
    this.journalLength = 0;
  }

  fail(status: Step): void {
    if (!this.failed) this.status = status;
  }

  raise(vector: number, error = 0, check = Check.None): void {
    if (this.failed || this.passesOver?.(vector, error, check)) return;
    this.status = Step.Exception;
    this.vector = vector;
    this.error = error;
    this.check = check;
  }

  /** #GP, with the index and table bit of a selector as its error code. */
  protectionFault(selector = 0, check = Check.None): void {
    this.raise(Vector.GeneralProtection, selector & 0xfffc, check);
  }

  /** Raises an exception that leaves the instruction retired. */
  trap(vector: number, check = Check.None): void {
    this.trapped = !this.failed;
    this.raise(vector, 0, check);
  }

  /** Takes an op's answer, which is `undefined` if the op is missing. Call an op only while not `failed`. */
  answer(op: Op, status: number | undefined): void {
    if (status === OpStatus.Done) return;
    this.op = op;
    if (status === undefined) this.fail(Step.UnimplementedOp);
    else if (status === OpStatus.Refused) this.fail(Step.OpRefused);
    else this.raise(faultVector(status), faultError(status));
  }
}
