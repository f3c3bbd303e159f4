import type * as Iced from 'iced-x86';
import { type FlatCase, RANGE_WORDS } from '../../case/flat.js';
import { icedJob, icedX86 } from '../../case/iced.js';
import { bitsOf, MODE_NAMES } from '../../x86/architecture.js';
import { newState, Word } from '../../x86/state.js';

/**
 * The guest guards a block by the addresses that it has at its start. That holds only if they move a little at a time,
 * with an access at each move, which iced-x86 can tell from the code alone.
 */

/** Well within the distance that the guard keeps clear around each page that a case touches. */
const FARTHEST = 0x8000n;
const MOST_REMEMBERED = 20_000;

const scratch = newState();
const verdicts = new Map<string, boolean>();
let factory: Iced.InstructionInfoFactory | undefined;

function codeOf(flat: FlatCase): Buffer {
  const state = flat.state(scratch);
  const { words, bytes, count } = flat.ram;
  const code = Buffer.alloc(flat.blockLength);
  for (let at = 0, from = 0; at < count * RANGE_WORDS; from += words[at + 2], at += RANGE_WORDS) {
    const offset = (words[at + 1] - state[Word.Rip + 1]) * 2 ** 32 + (words[at] >>> 0) - (state[Word.Rip] >>> 0);
    if (offset < code.length && offset + words[at + 2] > 0)
      code.set(
        bytes.subarray(from + Math.max(-offset, 0), from + Math.min(words[at + 2], code.length - offset)),
        Math.max(offset, 0),
      );
  }
  return code;
}

function isSteady(instruction: Iced.Instruction, bits: number): boolean {
  const { InstructionInfoFactory, Mnemonic, OpAccess, OpKind, Register, RegisterExt } = icedX86();
  factory ??= new InstructionInfoFactory();
  const isPointer = (register: Iced.Register): boolean =>
    [Register.RSI, Register.RDI, Register.RSP].includes(RegisterExt.fullRegister(register));
  const info = factory.info(instruction);
  const [registers, memory]: [Iced.UsedRegister[], Iced.UsedMemory[]] = [info.usedRegisters(), info.usedMemory()];
  const { mnemonic, isStringInstruction, op0Kind, op0Register } = instruction;
  const pops = mnemonic === Mnemonic.Pop && !(op0Kind === OpKind.Register && isPointer(op0Register));
  const pushes = [Mnemonic.Push, Mnemonic.Pushf, Mnemonic.Pushfd, Mnemonic.Pushfq].includes(mnemonic);
  const reading = [OpAccess.Read, OpAccess.CondRead];
  const moves = registers.some(({ register, access }) => isPointer(register) && !reading.includes(access));
  const isNear = ({ base, index, displacement }: Iced.UsedMemory): boolean =>
    isPointer(base) && index === Register.None && BigInt.asUintN(bits, displacement + FARTHEST) < 2n * FARTHEST;
  const steady = (!moves || pops || pushes || isStringInstruction) && memory.every(isNear);
  for (const each of [info, ...registers, ...memory]) each.free();
  return steady;
}

const isSteadyCode = icedJob('steady code', (code: string, bits: number): boolean => {
  const { Decoder, DecoderOptions, Instruction } = icedX86();
  const [decoder, instruction] = [
    new Decoder(bits, Buffer.from(code, 'latin1'), DecoderOptions.None),
    new Instruction(),
  ];
  if (verdicts.size > MOST_REMEMBERED) verdicts.clear();
  let steady = true;
  for (let at = 0; steady && at < code.length; ) {
    decoder.decodeOut(instruction);
    const end = at + instruction.length;
    const key = bits + code.slice(at, end);
    steady = verdicts.get(key) ?? (!instruction.isInvalid && isSteady(instruction, bits));
    verdicts.set(key, steady);
    at = end;
  }
  instruction.free();
  decoder.free();
  return steady;
});

/** Whether every address of the block is near `rsi`, `rdi` or `rsp`, which only pushes, pops and strings change. */
export function isSteadyBlock(flat: FlatCase): boolean {
  return isSteadyCode(codeOf(flat).toString('latin1'), bitsOf(MODE_NAMES[flat.mode]));
}
