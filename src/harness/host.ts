import type { OpFailure } from '../case/case.js';
import { Need, type StreamGrower } from '../input/need.js';
import { Vector } from '../x86/architecture.js';
import { Access, Op, OpStatus, type Ops, opFault } from '../x86/ops.js';
import { CR_WORDS, DR_WORDS, msrWord } from '../x86/registers.js';
import { type State, Word } from '../x86/state.js';
import type { U64 } from '../x86/u64.js';
import { AbsentRanges } from './absent.js';
import type { AccessLog } from './accesses.js';
import { COUNTER_BYTES, counterExists } from './counters.js';
import { cpuidLeaf } from './cpuid.js';
import { answerOf, CallSites, withAnswer } from './failure.js';
import { LINE_SIZE, Memory } from './memory.js';

const PROTECTION_FAULT = opFault(Vector.GeneralProtection);
/** With failing ops, a stream byte from here up refuses the op, and from `FAULTS_FROM` up faults it. */
export const REFUSES_FROM = 0xc0;
export const FAULTS_FROM = 0xe0;

function pageFault(access: Access): number {
  return opFault(Vector.PageFault, access & ~Access.System);
}

function digested(digest: number, word: number): number {
  return Math.imul((digest << 5) | (digest >>> 27), 0x2545f491) ^ word;
}

/** The machine around the core, served from an input's stream or from a case. Its methods are the ops. */
export class Host implements Ops {
  readonly memory = new Memory();
  readonly absent = new AbsentRanges();
  stream: Uint8Array = new Uint8Array(0);
  position = 0;
  end = 0;
  /** Whether unknown memory comes from the stream, as in an input, or is zero, as in a case. */
  lazyMemory = true;
  failingOps = false;
  /** Lengthens the stream when it runs out, while an input is being made. */
  grower: StreamGrower | undefined;
  /** The call that fails and its answer: planned by a case, or noted when the stream picks a failure. */
  failingCall = -1;
  failingAnswer = OpStatus.Done;
  /** Where the bytes that ops other than memory take are added, if somebody is lowering. */
  values: number[] | undefined;
  /** The bytes that they took in this run, and its port writes as `FlatFinal` has them. */
  taken: number[] = [];
  ports: number[] = [];
  /** Where data accesses are noted, if somebody follows the run. */
  accesses: AccessLog | undefined;
  /** A fetch met the end of the stream. */
  cutOff = false;
  /** A hash of all that the ops were told, by which two runs are compared. */
  digest = 0;
  /** For the invariants: the first failure of this step, and whether an op was called after it. */
  failure = OpStatus.Done;
  calledAfterFailure = false;
  /** The high words of the step's addresses, gathered so that a wide or non-canonical one shows. */
  highBits = 0;
  nonCanonicalBits = 0;
  /** Of ops other than `fetch`. */
  calls = 0;
  private planned = false;
  private readonly sites = new CallSites();

  constructor(private readonly state: State) {}

  reset(stream: Uint8Array, start: number, end: number): void {
    this.memory.clear();
    this.stream = stream;
    this.position = start;
    this.end = end;
    this.failingCall = -1;
    this.cutOff = false;
    this.grower = undefined;
    this.digest = 0;
    this.calls = 0;
    this.planned = false;
    this.sites.reset();
    if (this.taken.length > 0) this.taken = [];
    if (this.ports.length > 0) this.ports = [];
  }

  plan(failure: OpFailure): void {
    this.planned = true;
    this.sites.reset(failure);
    this.failingCall = failure.op ? -1 : failure.call;
    this.failingAnswer = answerOf(failure);
  }

  /** The failure that the run has met, by op and address, if those tell its call from the others. */
  locatedFailure(): OpFailure | undefined {
    const located = this.failingCall < 0 ? undefined : this.sites.locate(this.failingCall);
    return located && withAnswer(located, this.failingAnswer);
  }

  beginStep(): void {
    this.failure = OpStatus.Done;
    this.calledAfterFailure = false;
    this.highBits = 0;
    this.nonCanonicalBits = 0;
  }

  /** Whether the stream has another byte. `size` says how many are about to be taken. */
  has(need: Need, size: number): boolean {
    if (this.position >= this.end && this.grower) this.end = this.grower.grow(need, size);
    return this.position < this.end;
  }

  endStream(): void {
    this.end = this.position;
    this.grower = undefined;
  }

  private note(word: number): void {
    this.digest = digested(this.digest, word);
  }

  private fail(answer: number): number {
    this.failure = answer;
    return answer;
  }

  /** Starts any op but `fetch`, and returns its answer if it is to fail. */
  private begin(op: Op, detail: number, lo = 0, hi = 0, size = 1, fault = PROTECTION_FAULT): number {
    const call = this.calls++;
    if ((this.planned || this.failingOps) && this.sites.add(op, lo, hi, size)) this.failingCall = call;
    this.note(op ^ (detail << 5) ^ (detail >>> 27));
    if (this.failure !== OpStatus.Done) this.calledAfterFailure = true;
    if (this.failingOps && this.has(Need.Pick, 1)) {
      const pick = this.stream[this.position++];
      if (pick >= REFUSES_FROM) {
        this.failingCall = call;
        this.failingAnswer = pick >= FAULTS_FROM ? fault : OpStatus.Refused;
      }
    }
    return call === this.failingCall ? this.fail(this.failingAnswer) : OpStatus.Done;
  }

  private beginAt(op: Op, index: number): number {
    return this.begin(op, index, index);
  }

  private noteAddress({ hi }: U64): void {
    this.highBits |= hi;
    this.nonCanonicalBits |= hi ^ ((hi << 16) >> 16);
  }

  private reach(address: U64, size: number, access: Access): number {
    this.noteAddress(address);
    if (this.absent.count === 0 || !this.absent.touches(address, size)) return OpStatus.Done;
    return this.fail(pageFault(access));
  }

  private beginAccess(op: Op, address: U64, size: number, access: Access): number {
    this.accesses?.add(op, address, size);
    this.note(address.lo ^ Math.imul(address.hi, 0x01000193));
    return (
      this.begin(op, (size << 5) | access, address.lo, address.hi, size, pageFault(access)) ||
      this.reach(address, size, access)
    );
  }

  private locate(address: U64, offset: number): number {
    const lo = (address.lo + offset) | 0;
    return this.memory.locate(lo, address.lo < 0 && lo >= 0 ? (address.hi + 1) | 0 : address.hi);
  }

  /** Past the end of the stream data reads as zero, so the last instruction still runs. Code is cut off there. */
  private loadLine(index: number, count: number, left: number, data: Uint8Array, at: number, need: Need): number {
    const { memory } = this;
    for (let byte = 0; byte < count; byte++) {
      if (!memory.isKnown(index + byte)) {
        const fromStream = this.lazyMemory && this.has(need, left - byte);
        if (need === Need.Code && this.lazyMemory && !fromStream) {
          this.cutOff = true;
          return this.fail(OpStatus.Refused);
        }
        const rest = count - byte;
        if (
          fromStream &&
          this.position + rest <= this.end &&
          memory.giveFresh(index + byte, rest, this.stream, this.position, data, at + byte)
        ) {
          this.position += rest;
          break;
        }
        memory.give(index + byte, fromStream ? this.stream[this.position++] : 0);
      }
      data[at + byte] = memory.bytes[index + byte];
    }
    return OpStatus.Done;
  }

  private load(address: U64, size: number, data: Uint8Array, at: number, need: Need): number {
    let status = OpStatus.Done;
    for (let offset = 0; offset < size && status === OpStatus.Done; ) {
      const index = this.locate(address, offset);
      const count = Math.min(size - offset, LINE_SIZE - (index & (LINE_SIZE - 1)));
      status = this.loadLine(index, count, size - offset, data, at + offset, need);
      offset += count;
    }
    return status;
  }

  private store(address: U64, size: number, data: Uint8Array): number {
    for (let offset = 0; offset < size; ) {
      const index = this.locate(address, offset);
      const count = Math.min(size - offset, LINE_SIZE - (index & (LINE_SIZE - 1)));
      this.memory.write(index, count, data, offset);
      offset += count;
    }
    let { digest } = this;
    for (let offset = 0; offset < size; offset++) digest = digested(digest, data[offset]);
    this.digest = digest;
    return OpStatus.Done;
  }

  /** A value from outside the machine. Past the end of the stream all its bits are set, as on an empty bus. */
  private take(size: number, value: U64): number {
    value.set(0, 0);
    for (let offset = 0; offset < size; offset++) {
      const byte = this.has(Need.Data, size - offset) ? this.stream[this.position++] : 0xff;
      this.values?.push(byte);
      this.taken.push(byte);
      if (offset < 4) value.lo |= byte << (offset * 8);
      else value.hi |= byte << (offset * 8);
    }
    return OpStatus.Done;
  }

  private get(word: number, value: U64): number {
    if (word < 0) return this.fail(PROTECTION_FAULT);
    value.set(this.state[word], this.state[word + 1]);
    return OpStatus.Done;
  }

  private put(word: number, value: U64): number {
    if (word < 0) return this.fail(PROTECTION_FAULT);
    this.state[word] = value.lo;
    this.state[word + 1] = value.hi;
    return OpStatus.Done;
  }

  fetch(address: U64, size: number, data: Uint8Array, at: number): number {
    const { position } = this;
    // Most calls by far are for one more byte of an instruction, from the stream and in the line of the byte before.
    if (size === 1 && at > 0 && position < this.end && this.lazyMemory && (address.lo & (LINE_SIZE - 1)) > 0) {
      const byte = this.stream[position];
      if (this.memory.giveNext(address.lo, address.hi, byte)) {
        this.noteAddress(address);
        data[at] = byte;
        this.position = position + 1;
        return OpStatus.Done;
      }
    }
    return this.fetchFresh(address, size, data, at);
  }

  private fetchFresh(address: U64, size: number, data: Uint8Array, at: number): number {
    const { memory, position } = this;
    const offset = address.lo & (LINE_SIZE - 1);
    // An input's absent memory is whole pages, so the line of the byte before is there.
    const isThere = this.absent.count === 0 || (at > 0 && offset > 0);
    if (offset + size <= LINE_SIZE && position + size <= this.end && this.lazyMemory && isThere) {
      if (memory.giveFresh(memory.locate(address.lo, address.hi), size, this.stream, position, data, at)) {
        this.noteAddress(address);
        this.position = position + size;
        return OpStatus.Done;
      }
    }
    return this.fetchAny(address, size, data, at);
  }

  private fetchAny(address: U64, size: number, data: Uint8Array, at: number): number {
    const access = this.state[Word.Cpl] === 3 ? Access.Fetch | Access.User : Access.Fetch;
    return this.reach(address, size, access) || this.load(address, size, data, at, Need.Code);
  }

  read(address: U64, size: number, data: Uint8Array, access: Access): number {
    const need = access & Access.System ? Need.Table : Need.Data;
    return this.beginAccess(Op.Read, address, size, access) || this.load(address, size, data, 0, need);
  }

  write(address: U64, size: number, data: Uint8Array, access: Access): number {
    return this.beginAccess(Op.Write, address, size, access) || this.store(address, size, data);
  }

  /** Nothing else runs here, so memory that is not as expected means that the core passed the wrong bytes. */
  cmpxchg(address: U64, size: number, data: Uint8Array, access: Access, expected: Uint8Array): number {
    const answer = this.beginAccess(Op.Cmpxchg, address, size, access);
    if (answer !== OpStatus.Done) return answer;
    for (let offset = 0; offset < size; offset++) {
      const index = this.locate(address, offset);
      if (this.memory.isKnown(index) && this.memory.bytes[index] !== expected[offset])
        return this.fail(OpStatus.Refused);
    }
    return this.store(address, size, data);
  }

  readIo(port: number, size: number, value: U64): number {
    return this.begin(Op.ReadIo, (port << 4) | size, port) || this.take(size, value);
  }

  writeIo(port: number, size: number, value: U64): number {
    this.note(value.lo);
    const answer = this.begin(Op.WriteIo, (port << 4) | size, port);
    if (answer === OpStatus.Done) this.ports.push(port | (size << 16), value.lo & (-1 >>> (32 - size * 8)));
    return answer;
  }

  readCr(index: number, value: U64): number {
    return this.beginAt(Op.ReadCr, index) || this.get(CR_WORDS[index], value);
  }

  writeCr(index: number, value: U64): number {
    return this.beginAt(Op.WriteCr, index) || this.put(CR_WORDS[index], value);
  }

  readDr(index: number, value: U64): number {
    return this.beginAt(Op.ReadDr, index) || this.get(DR_WORDS[index], value);
  }

  writeDr(index: number, value: U64): number {
    return this.beginAt(Op.WriteDr, index) || this.put(DR_WORDS[index], value);
  }

  readMsr(index: number, value: U64): number {
    return this.beginAt(Op.ReadMsr, index) || this.get(msrWord(index), value);
  }

  writeMsr(index: number, value: U64): number {
    return this.beginAt(Op.WriteMsr, index) || this.put(msrWord(index), value);
  }

  cpuid(leaf: number, subleaf: number, result: Int32Array): number {
    result.set(cpuidLeaf(leaf, subleaf, this.state[Word.Xcr0]));
    return this.beginAt(Op.Cpuid, leaf);
  }

  readXcr(index: number, value: U64): number {
    return this.beginAt(Op.ReadXcr, index) || this.get(index === 0 ? Word.Xcr0 : -1, value);
  }

  writeXcr(index: number, value: U64): number {
    return this.beginAt(Op.WriteXcr, index) || this.put(index === 0 ? Word.Xcr0 : -1, value);
  }

  readTsc(value: U64): number {
    return this.begin(Op.ReadTsc, 0) || this.take(8, value);
  }

  readPmc(index: number, value: U64): number {
    return (
      this.beginAt(Op.ReadPmc, index) ||
      (counterExists(index) ? this.take(COUNTER_BYTES, value) : this.fail(PROTECTION_FAULT))
    );
  }

  random(size: number, value: U64): number {
    return this.begin(Op.Random, size) || this.take(size, value);
  }

  halt(): number {
    return this.begin(Op.Halt, 0);
  }

  invlpg(address: U64): number {
    return this.begin(Op.Invlpg, address.lo ^ address.hi, address.lo, address.hi);
  }

  flushCaches(): number {
    return this.begin(Op.FlushCaches, 0);
  }

  flushLine(address: U64, access: Access): number {
    return this.beginAccess(Op.FlushLine, address, 1, access);
  }

  /** The core keeps the x87's state itself, so these two only count as calls. */
  readFpu(): number {
    return this.begin(Op.ReadFpu, 0);
  }

  writeFpu(): number {
    return this.begin(Op.WriteFpu, 0);
  }
}
