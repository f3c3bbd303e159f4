import { Flag, Seg, Vector } from '../../x86/architecture.js';
import { hasMemoryOperand, type Instruction, isString, Prefix } from './instruction.js';
import { overrunsStackSegment } from './stack-overrun.js';
import type { SuiteCpu, SuiteTest } from './suite-test.js';

/** Where a 286 or a 386 really differs from a modern CPU. No rule here looks at what a target answered. */

interface Quirk {
  cpu: SuiteCpu;
  reason: string;
  applies(test: SuiteTest, instruction: Instruction): boolean;
}

const LONGEST_286_INSTRUCTION = 10;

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
  {
    cpu: '286',
    reason: '286 has no fs or gs',
    applies: (_, { opcode, reg }) => (opcode === 0x8c || opcode === 0x8e) && (reg === Seg.Fs || reg === Seg.Gs),
  },
  {
    cpu: '286',
    reason: '286 advances a string instruction that faults',
    applies: ({ vector }, instruction) => vector === Vector.GeneralProtection && isString(instruction),
  },
  {
    cpu: '286',
    reason: '286 raises #GP and not #SS at the end of ss',
    applies: ({ vector, initial }, instruction) =>
      vector === Vector.GeneralProtection && overrunsStackSegment(initial.regs, instruction),
  },
];

/** The reason that a modern CPU cannot be held to this test, if there is one. */
export function quirkOf(test: SuiteTest, instruction: Instruction): string | undefined {
  return QUIRKS.find(({ cpu, applies }) => cpu === test.cpu && applies(test, instruction))?.reason;
}

const POPF = 0x9d;
const IRET = 0xcf;

/** Flags that a modern CPU loads and the old one cannot hold. The rest of such a test still counts. */
export function unheldFlags({ cpu }: SuiteTest, { opcode }: Instruction): number {
  if (opcode !== POPF && opcode !== IRET) return 0;
  return cpu === '286' ? Flag.Iopl | Flag.NestedTask : Flag.AlignmentCheck | Flag.Id;
}
