import type { Draft } from '../engine/draft.js';
import { mix, type Random } from '../engine/random.js';
import { Efer, Reg, SystemType } from '../x86/architecture.js';
import type { Cpu } from '../x86/cpu.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { NO_REGISTER } from '../x86/decode/instruction.js';
import { isMemoryForm, rowOfForm, sizeOfForm } from '../x86/forms.js';
import { modeOf, Word } from '../x86/state.js';
import { Rule } from '../x86/tables/row.js';
import { U64 } from '../x86/u64.js';
import { type Assembler, codeSizeOf, LONGEST_ASSEMBLED } from './assemble.js';
import { demandsOf, Store, ValueKind } from './demands.js';
import { isEnabled } from './enabling.js';
import { Family, familyOf } from './family.js';
import { FloatData } from './float-data.js';
import { LARGEST_IMAGE } from './fpu-images.js';
import { alignWide, ODD_ONE_IN } from './generate.js';
import type { LaneValues } from './lane-values.js';
import { Need, type StreamGrower } from './need.js';
import { generalIndex } from './operand-registers.js';
import { NO_LIMITS, type Profile } from './profile.js';
import { RelatedData } from './related-data.js';
import { Relations } from './relations.js';
import { plausibleDescriptor, plausibleFlags, Wanted } from './system-values.js';
import {
  aimedAddress,
  codeOffset,
  DATA_SIZE,
  edgeValue,
  nearDistance,
  plausibleSelector,
  putLanes,
  putValue,
} from './values.js';
import { areaOf } from './writes.js';

/** Room for the largest read, that of `xrstor`. Below it growing stops for good, so a replay sees the same end. */
const RESERVE = LARGEST_IMAGE + LONGEST_ASSEMBLED;
/** Of the later instructions that store, one in this many stores into the code. */
const INTO_CODE_ONE_IN = 24;
/** One in this many has its operand where `rsp` or `rdi` points, to overlap what is reached through those. */
const NEAR_POINTER_ONE_IN = 4;
const MOST_TRIES = 8;
const FAR_TARGETS = [Wanted.Code, Wanted.Code, Wanted.Code, Wanted.Gate, Wanted.Gate, Wanted.Gate, Wanted.Tss];

/**
 * Lengthens a draft while the core runs it. It is told what each missing byte is for, so it can supply a whole
 * instruction, an edge value, or the descriptor that the last selector needs. The result is an ordinary input.
 */
export class Grower implements StreamGrower {
  /** How many more instructions to add. */
  followers = 0;
  /** Picks their forms, so that the inputs of a burst can differ in operands alone. */
  choice = 0;
  /** How many instructions an input may run. */
  mostSteps = NO_LIMITS.maxSteps;
  /** For the mutators, which edit the same draft. */
  readonly relations: Relations;
  private readonly related: RelatedData;
  private readonly floats: FloatData;
  private readonly decoder = new BytesDecoder();
  private readonly value = new U64();
  private readonly other = new U64();
  /** Of the descriptors and the data supplied since the last instruction. */
  private lastDescriptor = Wanted.Anything;
  private upperHalfNext = false;
  private reads = 0;

  constructor(
    private readonly draft: Draft,
    private readonly random: Random,
    private readonly profile: Profile,
    private readonly assembler: Assembler,
    private readonly cpu: Cpu,
    private readonly lanes: LaneValues,
  ) {
    this.floats = new FloatData(draft, random, cpu, lanes);
    this.relations = new Relations(draft, random);
    this.related = new RelatedData(draft, random, cpu);
  }

  begin(followers: number): void {
    this.followers = followers;
    this.lastDescriptor = Wanted.Anything;
    this.upperHalfNext = false;
    this.reads = 0;
    this.related.begin();
    this.floats.begin();
  }

  /** Finds an address next to the one in `rdi` or `rsp`, if that is in the data area. */
  private nearPointer(size: number, out: U64): boolean {
    const { state } = this.cpu;
    const word = Word.Gpr + (this.random.oneIn(2) ? Reg.Di : Reg.Sp) * 2;
    out.set(state[word], state[word + 1]).offset(nearDistance(this.random, size));
    return out.hi === 0 && (out.lo - areaOf(this.draft).data) >>> 0 < DATA_SIZE;
  }

  /** Moves the displacement so that, with the registers as they are, the operand lands in the data area or the code. */
  private aim(codeSize: number): boolean {
    const { assembler, decoder, other } = this;
    const { state } = this.cpu;
    if (decoder.decode(assembler.bytes, codeSize * 8, 0, assembler.length) !== Decoded.Whole) return true;
    const { insn } = decoder;
    if (!insn.hasMemory) return true;
    other.set(0, 0);
    const index = generalIndex(insn);
    if (index !== NO_REGISTER) other.set(state[index * 2], state[index * 2 + 1]).shiftLeft(insn.scale);
    if (insn.base !== NO_REGISTER) other.add(state[insn.base * 2], state[insn.base * 2 + 1]);
    else if (insn.ripRelative) other.add(state[Word.Rip], state[Word.Rip + 1]).offset(insn.length);
    other.negate();
    const { random, value } = this;
    if (demandsOf(insn.row).store === Store.Operand && random.oneIn(INTO_CODE_ONE_IN)) {
      value.set(state[Word.Rip], state[Word.Rip + 1]);
      value.offset(insn.length + codeOffset(random, insn.length, this.followers > 0));
    } else if (!random.oneIn(NEAR_POINTER_ONE_IN) || !this.nearPointer(insn.operandSize || 8, value)) {
      alignWide(insn.row, aimedAddress(random, areaOf(this.draft), value), random);
    }
    const needed = value.add(other.lo, other.hi);
    putValue(assembler.bytes, assembler.displacementAt, assembler.displacementSize, needed);
    return (
      assembler.displacementSize >= insn.addressSize ||
      (assembler.displacementSize === 4 && needed.hi === needed.lo >> 31)
    );
  }

  /** Mostly that of the last instruction, whose state the input has set up. */
  private nextFamily(roll: number): Family {
    const last = familyOf(this.cpu.insn.row);
    return roll & (last === Family.Basic ? 7 : 3) ? last : this.profile.families[roll >>> 24];
  }

  private instruction(): void {
    const { assembler, draft, profile } = this;
    const mode = modeOf(this.cpu.state);
    if (this.followers === 0 || !profile.hasFormsIn(mode)) return;
    this.begin(this.followers - 1);
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const roll = mix(this.choice + this.followers * MOST_TRIES + tries);
      const forms = profile.formsIn(mode, this.nextFamily(roll));
      const form = forms[(mix(roll) >>> 1) % forms.length];
      const row = rowOfForm(form);
      const memory = isMemoryForm(form);
      // These would mostly end the run, for want of state that only the first instruction is given.
      if (tries === 0 && demandsOf(row).system) continue;
      if (row.rules & Rule.Optional) {
        if (tries < MOST_TRIES - 1 && !isEnabled(row, this.cpu.state)) continue;
        this.lanes.begin(demandsOf(row).scalar);
      }
      assembler.assemble(row, sizeOfForm(form), memory, codeSizeOf(mode), ODD_ONE_IN * 4);
      if (
        !memory ||
        (profile.limits.coreOnly && !(row.rules & (Rule.Sse | Rule.Avx | Rule.Xsave))) ||
        this.aim(codeSizeOf(mode))
      )
        break;
    }
    draft.insert(draft.length, assembler.bytes, 0, assembler.length);
  }

  private wantedDescriptor(): Wanted {
    const { row } = this.cpu.insn;
    const name = row.names[0];
    if (this.lastDescriptor === Wanted.Gate) return Wanted.Code;
    if (this.lastDescriptor === Wanted.Code) return Wanted.Data;
    if (row.rules & Rule.Far) return name === 'jmp' || name === 'call' ? this.random.pick(FAR_TARGETS) : Wanted.Code;
    if (name === 'lldt') return Wanted.Ldt;
    if (name === 'ltr') return Wanted.Tss;
    return this.random.oneIn(3) ? this.random.below(Wanted.Anything + 1) : Wanted.Data;
  }

  private tableEntry(size: number): U64 {
    const { random, value, cpu } = this;
    const { level } = this.assembler;
    if (size < 8) {
      // A bitmap's offset or bits, a vector, or an inner stack's pointer and selector.
      if (cpu.insn.row.rules & Rule.Far) return value.set(plausibleSelector(random, level), 0);
      return value.set(random.oneIn(2) ? 0 : random.oneIn(2) ? 0x88 + random.below(8) : random.word(), 0);
    }
    const long = (cpu.state[Word.Efer] & Efer.LongModeActive) !== 0;
    if (this.upperHalfNext) {
      this.upperHalfNext = false;
      return random.oneIn(6) ? edgeValue(random, 8, value) : value.set(0, 0);
    }
    if (long && this.lastDescriptor === Wanted.Code && cpu.insn.row.names[0] === 'call') {
      return aimedAddress(random, areaOf(this.draft), value);
    }
    this.lastDescriptor = this.wantedDescriptor();
    const type = (plausibleDescriptor(random, this.lastDescriptor, level, value).hi >> 8) & 0x1f;
    this.upperHalfNext = long && type <= SystemType.CallGate;
    return value;
  }

  /** A value for what the instruction reads, or nothing if plain numbers will do. */
  private fittingData(): U64 | undefined {
    const { random, value } = this;
    const { row } = this.cpu.insn;
    const { valueKind } = demandsOf(row);
    if (valueKind === ValueKind.Number || random.oneIn(12)) return undefined;
    const isFlags = valueKind === ValueKind.Flags || (this.reads++ === 2 && row.names[0] === 'iret');
    if (isFlags) return value.set(plausibleFlags(random, true), 0);
    if (valueKind === ValueKind.Selector) return value.set(plausibleSelector(random, this.assembler.level), 0);
    return aimedAddress(random, areaOf(this.draft), value);
  }

  cut(steps: number, position: number): boolean {
    if (steps < this.mostSteps) return false;
    this.draft.length = position;
    return true;
  }

  grow(need: Need, size: number): number {
    const { draft, random } = this;
    const { bytes, length } = draft;
    if (draft.room < RESERVE) return length;
    if (need === Need.Instruction) {
      this.instruction();
      return draft.length;
    }
    draft.length += size;
    if (need === Need.Data && (this.floats.fill(length, size) || this.related.fill(length, size))) return draft.length;
    if (need === Need.Pick) bytes[length] = random.oneIn(2) ? 0 : random.word();
    else if (need === Need.Code) random.fill(bytes, length, draft.length);
    else {
      const value = size > 8 ? undefined : need === Need.Table ? this.tableEntry(size) : this.fittingData();
      if (value) putValue(bytes, length, size, value);
      else putLanes(random, bytes, length, size, this.value);
    }
    return draft.length;
  }
}
