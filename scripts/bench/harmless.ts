const NOT_IN_A_STEP = 'The harness makes the starting machines, and no step reads these';

/** Drawn faults that are left out, each with the proof that it changes no run. `after` is the changed line. */
export const HARMLESS: readonly { file: string; after: string; why: string }[] = [
  { file: 'decode/instruction.ts', after: 'rm = 1;', why: 'Each decode sets it before it is read' },
  { file: 'decode/decoder.ts', after: 'codeSize = 9;', why: 'Each step sets it before it decodes' },
  {
    file: 'decode/instruction.ts',
    after: 'None = 1,',
    why: 'Repeat.None is only compared by name, and no prefix is 1',
  },
  { file: 'cpu.ts', after: 'error = 1;', why: 'Raising an exception sets it, and it is read only then' },
  {
    file: 'exec/system.ts',
    after: 'if (!cpu.is64) address.add(base.lo, 1).truncate(4);',
    why: 'The upper half is cut off at once',
  },
  {
    file: 'exec/bcd.ts',
    after: 'flags = Flag.Adjust | ((al >> 9) & Flag.Carry);',
    why: 'A borrow sets both bits, and a carry needs al above 0x99, which sets CF anyway',
  },
  {
    file: 'exec/sse-arithmetic.ts',
    after: 'if (cpu.insn.row.operands[1].kind === OperandKind.Immediate) return Math.min(cpu.insn.immediate.lo, 65);',
    why: 'No lane is wider than 64 bits',
  },
  {
    file: 'exec/move.ts',
    after: 'cpu.setFlags(Flag.Zero, raises ? Flag.Zero : 1);',
    why: 'The mask lets only ZF through',
  },
  {
    file: 'exec/fpu-state.ts',
    after: 'putField(cpu, Image.Opcode, 3, state[Word.LastOpcode]);',
    why: 'The next line writes the third byte again',
  },
  {
    file: 'exec/fpu-state.ts',
    after: 'loadStateWords(cpu, Image.Operand, Word.LastOperand, wide ? 3 : 1);',
    why: 'The third word lies beyond the state, and a typed array drops the write',
  },
  { file: 'machines.ts', after: '[0, 1, 2, 4].map((cpl) => build(mode, levelIn(mode, cpl))),', why: NOT_IN_A_STEP },
  {
    file: 'machines.ts',
    after: 'writeSegment(state, Seg.Idtr, { selector: 0, base: 0n, limit: 0xffff, attr: 1 });',
    why: NOT_IN_A_STEP,
  },
  {
    file: 'machines.ts',
    after: 'writeSegment(state, Seg.Ldtr, { selector: 0, base: 0n, limit: 0, attr: Attr.Present & SystemType.Ldt });',
    why: NOT_IN_A_STEP,
  },
  {
    file: 'machines.ts',
    after: 'state[Word.Efer] = long ? Efer.LongModeEnable | Efer.LongModeActive : 1;',
    why: NOT_IN_A_STEP,
  },
];
