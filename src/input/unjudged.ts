import type { Draft } from '../engine/draft.js';
import type { Random } from '../engine/random.js';
import { Mode, Reg } from '../x86/architecture.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import type { Form } from '../x86/forms.js';
import { byRow } from '../x86/tables/by-row.js';
import { accepts, Field, Scheme } from '../x86/tables/encoding.js';
import { ROWS, unimplementedRows } from '../x86/tables/index.js';
import { OperandKind } from '../x86/tables/operand.js';
import type { Row } from '../x86/tables/row.js';
import { VectorRule } from '../x86/tables/vector-rule.js';
import { U64 } from '../x86/u64.js';
import { Assembler, codeSizeOf } from './assemble.js';
import { Conformer } from './conform.js';
import { enableX87Errors, enableXsave } from './enabling.js';
import { OPTIONS_SIZE, Tag } from './format.js';
import { Generator } from './generate.js';
import { LaneValues } from './lane-values.js';
import type { Profile } from './profile.js';
import { aimedAddress, edgeValue, putLanes } from './values.js';
import { addWrite, areaOf, insertWrite } from './writes.js';

/** After an instruction that the core lacks, this much of the stream is its memory operand: the widest vector. */
export const OPERAND_BYTES = 64;

const ASKS_PLATFORM =
  /^(cpuid|rdmsr|wrmsr|rdtscp?|rdpid|rdpmc|rdrand|rdseed|xgetbv|xsetbv|in|out|ins[bw]|outs[bw]|hlt|invd|wbinvd|wbnoinvd)$/;
const MOST_TRIES = 12;
const RARELY = 0x10000;

/** A valid instruction that the core has no handler for. */
export function isUnimplemented({ index }: Row): boolean {
  return index >= ROWS.length;
}

/** Whether each CPU model or platform has its own result for a row. */
export const isModelSpecific = byRow(({ names, operands }) => {
  const written = operands.at(0)?.kind;
  return ASKS_PLATFORM.test(names[0]) || written === OperandKind.Control || written === OperandKind.Debug;
});

/** Writes only valid instructions, and uses the fields of EVEX that no row of the core has. */
class WellFormedAssembler extends Assembler {
  readonly decoder = new BytesDecoder();

  constructor(private readonly choices: Random) {
    super(choices);
  }

  private varyEvex(rules: number, memory: boolean, long: boolean): void {
    const { bytes, choices } = this;
    const at = bytes.indexOf(0x62);
    const masked = rules & VectorRule.needsMask || (rules & VectorRule.mask && choices.oneIn(2));
    if (masked) bytes[at + 3] = (bytes[at + 3] & ~7) | (1 + choices.below(7));
    if (masked && rules & VectorRule.zeroing && choices.oneIn(3)) bytes[at + 3] |= 0x80;
    if (rules & (memory ? VectorRule.broadcast : VectorRule.rounding) && choices.oneIn(3)) bytes[at + 3] |= 0x10;
    if (long && choices.oneIn(8)) bytes[at + 1] &= ~0x10;
    if (long && rules & VectorRule.vvvv && choices.oneIn(8)) bytes[at + 3] &= ~8;
    // A byte of displacement is scaled by a size that the tables do not hold, so any other would miss the operand.
    if (this.displacementSize === 1 && !choices.oneIn(4)) bytes[this.displacementAt] = 0;
  }

  override assemble(row: Row, size: number, memory: boolean, codeSize: number): void {
    const { decoder } = this;
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      this.draw(row, size, memory, codeSize, RARELY);
      if (row.encoding.scheme === Scheme.Evex) this.varyEvex(row.vectorRules, memory, codeSize === 8);
      if (decoder.decode(this.bytes, codeSize * 8, 0, this.length) === Decoded.Whole && decoder.insn.row === row)
        return;
    }
  }
}

/** Makes inputs of one instruction whose result the core cannot give. */
export class UnjudgedMaker {
  private readonly assembler: WellFormedAssembler;
  private readonly generator: Generator;
  private readonly conformer: Conformer;
  private readonly modelSpecific: readonly Form[];
  /** The rows that the core lacks, by extension. */
  private readonly extensions: readonly Row[][];
  private readonly modes: readonly Mode[];
  private readonly value = new U64();

  /** Without `beyondCore` it keeps to the forms of the profile. */
  constructor(
    private readonly draft: Draft,
    private readonly random: Random,
    private readonly profile: Profile,
    beyondCore: boolean,
  ) {
    this.conformer = new Conformer(profile);
    this.assembler = new WellFormedAssembler(random);
    this.generator = new Generator(draft, random, profile, this.assembler, new LaneValues(random));
    this.modelSpecific = profile.forms.filter(({ row }) => isModelSpecific(row));
    const modes = [...profile.levels.keys()].filter((mode) => profile.levels[mode].length > 0);
    // Real and virtual-8086 mode have no VEX, EVEX or XOP.
    const guarded = modes.filter((mode) => mode !== Mode.Real && mode !== Mode.V86);
    this.modes = [
      ...modes,
      ...guarded,
      ...guarded,
      ...guarded.flatMap((mode) => (mode === Mode.Long64 ? modes.map(() => mode) : [])),
    ];
    const rows = beyondCore ? unimplementedRows() : [];
    const names = new Set(rows.map(({ extension }) => extension));
    this.extensions = [...names].map((name) => rows.filter(({ extension }) => extension === name));
  }

  get isEmpty(): boolean {
    return this.modelSpecific.length + this.extensions.length === 0;
  }

  /** The tables hold no operands for these rows. The writes go first, so that those which aim an address win. */
  private feed(row: Row): void {
    const { draft, random, value } = this;
    const { limits } = this.profile;
    const { reg, rm, vvvv } = this.assembler.decoder.insn;
    const legacy = row.encoding.scheme === Scheme.Legacy;
    for (const register of legacy ? [Reg.Ax, Reg.Cx, Reg.Dx, reg, rm] : [rm, vvvv]) {
      if (random.oneIn(3)) continue;
      if (legacy && random.oneIn(2)) aimedAddress(random, areaOf(draft), value);
      else edgeValue(random, 8, value);
      insertWrite(draft, OPTIONS_SIZE, Tag.Register + (register & 15) * 8, value);
    }
    for (const register of [reg, rm, vvvv])
      if (!random.oneIn(4)) addWrite(draft, OPTIONS_SIZE, Tag.Vector + (register & 15), random, limits);
    if (limits.x87 && row.extension === 'd3now') enableX87Errors(draft);
    if ((limits.ymm || limits.control) && (!legacy || row.extension.startsWith('xsave'))) enableXsave(draft, limits);
  }

  private unimplemented(): void {
    const { draft, random } = this;
    // By row alone AVX-512 would leave little to the small extensions.
    const row = random.pick(random.oneIn(4) ? random.pick(this.extensions) : unimplementedRows());
    const { encoding } = row;
    const memory =
      encoding.modrm && accepts(encoding, Field.Mod, 0) && (!accepts(encoding, Field.Mod, 1) || random.oneIn(2));
    const mode = random.pick(this.modes);
    this.generator.generate({ row, size: Math.min(codeSizeOf(mode), 4), memory, mode }, 0);
    this.feed(row);
    if (!memory) return;
    putLanes(random, draft.bytes, draft.length, OPERAND_BYTES, this.value);
    draft.length += OPERAND_BYTES;
  }

  /** Replaces the draft. */
  next(): void {
    const { random, modelSpecific } = this;
    if (modelSpecific.length > 0 && (this.extensions.length === 0 || random.oneIn(4)))
      this.generator.generate(random.pick(modelSpecific), 0);
    else this.unimplemented();
    this.conformer.conform(this.draft, random);
  }
}
