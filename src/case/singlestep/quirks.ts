import { Flag, Vector } from '../../x86/architecture.js';
import { Shadow } from '../../x86/state.js';
import type { Registers } from '../case.js';
import { type Instruction, Prefix } from './instruction.js';
import type { SuiteCpu, SuiteTest } from './suite-test.js';

/** Where a 286 or a 386 really differs from a modern CPU. No rule here looks at what a target answered. */

interface Quirk {
  cpu: SuiteCpu;
  reason: string;
  applies(test: SuiteTest, instruction: Instruction): boolean;
}

const LONGEST_286_INSTRUCTION = 10;

function hasMemoryOperand({ operands }: Instruction): boolean {
  return operands[0] < 0xc0;
}

/** Among the instructions that a 286 has. */
function isLockable(instruction: Instruction): boolean {
  const { opcode, reg } = instruction;
  if (!hasMemoryOperand(instruction)) return false;
  if (opcode < 0x38) return (opcode & 7) < 2;
  if (opcode >= 0x80 && opcode <= 0x83) return reg !== 7;
  if (opcode === 0xf6 || opcode === 0xf7) return reg === 2 || reg === 3;
  if (opcode === 0xfe || opcode === 0xff) return reg < 2;
  return opcode === 0x86 || opcode === 0x87;
}

const QUIRKS: readonly Quirk[] = [
  {
    cpu: '286',
    reason: '286 allows lock on any instruction',
    applies: ({ vector }, instruction) =>
      instruction.prefixes.includes(Prefix.Lock) &&
      !isLockable(instruction) &&
      (vector !== Vector.InvalidOpcode || instruction.opcode === 0xcd),
  },
  {
    cpu: '286',
    reason: '286 limits an instruction to 10 bytes',
    applies: (_, { length }) => length > LONGEST_286_INSTRUCTION,
  },
];

/** The reason that a modern CPU cannot be held to this test, if there is one. */
export function quirkOf(test: SuiteTest, instruction: Instruction): string | undefined {
  return QUIRKS.find(({ cpu, applies }) => cpu === test.cpu && applies(test, instruction))?.reason;
}

const POP_SS = 0x17;
const MOV_TO_SEGMENT = 0x8e;
const POPF = 0x9d;
const IRET = 0xcf;
const STI = 0xfb;

/** State that a modern CPU changes and the recording cannot show. The rest of such a test still counts. */
export function unrecordedBits({ cpu }: SuiteTest, { opcode }: Instruction): Registers {
  if (opcode === STI) return { shadow: BigInt(Shadow.Sti) };
  if (opcode === POP_SS || opcode === MOV_TO_SEGMENT) return { shadow: BigInt(Shadow.MovSs) };
  if (opcode !== POPF && opcode !== IRET) return {};
  // A 286 keeps IOPL and NT clear in real mode, and a 386 has no flag above VM.
  return { rflags: BigInt(cpu === '286' ? Flag.Iopl | Flag.NestedTask : Flag.AlignmentCheck | Flag.Id) };
}
