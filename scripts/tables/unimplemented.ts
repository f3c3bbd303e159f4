/**
 * Writes `src/x86/tables/unimplemented.ts`: a row for each instruction that iced-x86 knows and the core does not
 * implement. Run it after implementing an instruction, or after updating iced-x86.
 */
import { writeFileSync } from 'node:fs';
import iced from 'iced-x86';
import { MAP_NAMES, overlaps, parseEncoding } from '../../src/x86/tables/encoding.js';
import { ROWS } from '../../src/x86/tables/index.js';
import { opcode } from '../../src/x86/tables/row.js';

const { Code, CpuidFeature, EncodingKind, MandatoryPrefix, Mnemonic, OpCodeOperandKind, OpCodeTableKind } = iced;

const FOREIGN =
  /^(d3now|sse4a|xop|fma4|tbm|lwp|svm|skinit|sev_|monitorx|clzero|rdpru|mcommit|invlpgb|padlock|rmpquery)/;
const SCHEMES: Record<number, string> = {
  [EncodingKind.VEX]: 'vex',
  [EncodingKind.EVEX]: 'evex',
  [EncodingKind.XOP]: 'xop',
};
const PREFIXES: Record<string, string> = { None: '', PNP: 'np', P66: 'p66', PF3: 'pf3', PF2: 'pf2' };
const IMMEDIATES: Record<string, string> = { imm8: 'Ib', imm32: 'Id', xbegin_2: 'Jz', xbegin_4: 'Jz' };

interface Draft {
  /** Scheme, prefix, map, opcode and ModRM. */
  head: string;
  /** Accepted values of mode and W, as in `Field.ModeAndW`. */
  modeAndW: number;
  lengths: number[];
  name: string;
  extension: string;
  operands: string;
  traits: Set<string>;
  needsW: boolean;
}

function kindsOf(info: iced.OpCodeInfo): string[] {
  return Array.from({ length: info.opCount }, (_, index) => OpCodeOperandKind[info.opKind(index)]);
}

function modrmWords(info: iced.OpCodeInfo, kinds: string[]): string[] {
  if (info.opCodeLength === 2) {
    const modrm = info.opCode & 0xff;
    // PadLock, at 0f a6 and 0f a7, ignores r/m.
    const anyRm = kinds.includes('sti_opcode') || (info.opCode & 0xfe00) === 0xa600;
    return anyRm ? [`/${(modrm >> 3) & 7}`, 'reg'] : [opcode(modrm)];
  }
  const memory = kinds.some((kind) => /^(mem|sibmem)|_or_mem/.test(kind) && kind !== 'mem_offs');
  const register = kinds.some((kind) => /_rm$|_or_mem/.test(kind));
  if (!memory && !register && !info.isGroup && !kinds.some((kind) => /_reg/.test(kind))) return [];
  const words = [info.isGroup ? `/${info.groupIndex}` : '/r'];
  if (!memory) words.push('reg');
  else if (!register) words.push('mem');
  if (info.isRmGroup) words.push(`rm${info.rmGroupIndex}`);
  return words;
}

function traitsOf(info: iced.OpCodeInfo, kinds: string[], extension: string): Set<string> {
  const has = (pattern: RegExp): boolean => kinds.some((kind) => pattern.test(kind));
  const vector = info.encoding !== EncodingKind.Legacy;
  const traits = {
    lock: info.canUseLockPrefix,
    no66: info.no66,
    foreign: FOREIGN.test(extension),
    vvvv: has(/_vvvv$/),
    reg8: vector && has(/^(k|kp1|tmm)_reg$/),
    vvvv8: has(/^(k|tmm)_vvvv$/),
    rm8: has(/^tmm_rm$/),
    reg16: info.encoding === EncodingKind.EVEX && has(/^r(32|64)_reg$/),
    sib: has(/^sibmem$/),
    vsib: has(/vsib/),
    distinct: info.requiresUniqueRegNums,
    distinctTarget: info.requiresUniqueDestRegNum,
    mask: info.canUseOpMaskRegister,
    needsMask: info.requireOpMaskRegister,
    zeroing: info.canUseZeroingMasking,
    store: info.canUseZeroingMasking && /mem/.test(kinds[0]),
    broadcast: info.canBroadcast,
    rounding: info.canUseRoundingControl || info.canSuppressAllExceptions || info.ignoresRoundingControl,
  };
  return new Set(Object.entries(traits).flatMap(([trait, present]) => (present ? [trait] : [])));
}

function draftOf(instruction: iced.Instruction, info: iced.OpCodeInfo): Draft {
  const kinds = kindsOf(info);
  const legacy = info.encoding === EncodingKind.Legacy;
  const features = Array.from(instruction.cpuidFeatures(), (id: number) => CpuidFeature[id].toLowerCase());
  const feature = (features.find((name) => name !== 'avx512vl') ?? '').replace(/^fpu.*/, 'x87');
  // Whichever extension brought an instruction, what it needs of the core is the MMX registers.
  const extension = kinds.some((kind) => kind.startsWith('mm_')) ? 'mmx' : feature;
  const table = OpCodeTableKind[info.table].toLowerCase().replace(/^t|^normal$/, '');
  const prefix = PREFIXES[MandatoryPrefix[info.mandatoryPrefix]] || (legacy ? '' : 'np');
  const byte = opcode(info.opCodeLength === 2 ? info.opCode >> 8 : info.opCode);
  let w = info.isWIG ? 0b1111 : 0b0101 << info.W;
  if (info.isWIG32) w |= 0b0011;
  if (legacy) w = info.operandSize === 64 ? 0b1000 : 0b1111;
  if (!MAP_NAMES.includes(table)) throw new Error(`unknown map ${table}`);
  const anyLength = info.encoding === EncodingKind.EVEX ? [0, 1, 2] : [];
  return {
    head: [SCHEMES[info.encoding], prefix, table, byte, ...modrmWords(info, kinds)].filter(Boolean).join(' '),
    modeAndW: w & ((info.mode32 || info.mode16 ? 0b0011 : 0) | (info.mode64 ? 0b1100 : 0)),
    lengths: legacy || info.isLIG ? anyLength : [info.L],
    name: Mnemonic[info.mnemonic].toLowerCase(),
    extension,
    operands: kinds.flatMap((kind) => IMMEDIATES[kind] ?? (/_is[45]$/.test(kind) ? 'Ib' : [])).join(' '),
    traits: traitsOf(info, kinds, extension),
    needsW: legacy && w === 0b1000,
  };
}

function allDrafts(): Draft[] {
  const drafts: Draft[] = [];
  const instruction = new iced.Instruction();
  for (let code = 0; Code[code] !== undefined; code++) {
    instruction.code = code;
    const info = instruction.opCode;
    const decodable = info.isInstruction && info.decoderOption === 0 && !info.fwait && code !== Code.Popw_CS;
    if (decodable && info.encoding !== EncodingKind.D3NOW && info.encoding !== EncodingKind.MVEX) {
      drafts.push(draftOf(instruction, info));
    }
    info.free();
  }
  instruction.free();
  for (const wide of drafts.filter((draft) => draft.needsW)) {
    for (const draft of drafts) if (draft.head === wide.head && !draft.needsW) draft.modeAndW &= ~0b1000;
  }
  // An instruction that ignores prefixes yields the ones that make another instruction.
  const heads = new Set(drafts.map((draft) => draft.head));
  for (const draft of drafts) {
    const free = ['np', 'p66', 'pf3', 'pf2'].filter((prefix) => !heads.has(`${prefix} ${draft.head}`));
    if (free.length < 4) draft.head = `${free.join('|')} ${draft.head}`;
  }
  return drafts;
}

/** Joins the drafts that agree on `key`. */
function merge(drafts: Draft[], key: (draft: Draft) => string): Draft[] {
  const merged = new Map<string, Draft>();
  for (const draft of drafts) {
    const id = `${draft.head};${draft.name};${key(draft)}`;
    const first = merged.get(id) ?? draft;
    first.modeAndW |= draft.modeAndW;
    first.lengths = [...new Set([...first.lengths, ...draft.lengths])].sort();
    for (const trait of draft.traits) first.traits.add(trait);
    merged.set(id, first);
  }
  return [...merged.values()];
}

const MODE_AND_W: Record<number, string> = {
  15: '',
  3: 'no64',
  12: 'only64',
  5: 'w0',
  10: 'w1',
  4: 'only64 w0',
  8: 'only64 w1',
  7: 'no64|w0',
};

function codeOf({ head, modeAndW, lengths }: Draft): string {
  if (MODE_AND_W[modeAndW] === undefined) throw new Error(`${head}: no words for mode and W ${modeAndW}`);
  return [head, MODE_AND_W[modeAndW], lengths.map((length) => `l${length}`).join('|')].filter(Boolean).join(' ');
}

function isImplemented(draft: Draft): boolean {
  const encoding = parseEncoding(codeOf(draft), []);
  return ROWS.some((row) => overlaps(row.encoding, encoding));
}

const byLength = merge(allDrafts(), (draft) => `${draft.modeAndW} ${draft.extension}`);
const lines = merge(byLength, (draft) => `${draft.lengths} ${[...draft.traits]}`)
  .filter((draft) => draft.modeAndW !== 0 && !isImplemented(draft))
  .map((draft) => [codeOf(draft), draft.name, draft.extension, draft.operands, [...draft.traits].join(' ')].join('; '))
  .map((line) => line.replace(/[; ]+$/, ''));

writeFileSync(
  'src/x86/tables/unimplemented.ts',
  `/**
 * Valid instructions that the core does not implement: encoding; mnemonic; extension; immediates; traits.
 * Written by \`npm run tables\` from the encoding facts in iced-x86. Do not edit.
 */
export const UNIMPLEMENTED = \`
0f 0f /r; 3dnow; d3now; Ib; foreign
${lines.join('\n')}
\`;
`,
);
