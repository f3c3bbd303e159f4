/** Drawn faults that are left out, each with the proof that it changes nothing. `after` is the changed line. */
export const HARMLESS: readonly { file: string; after: string; why: string }[] = [
  {
    file: 'state.ts',
    after: 'Pat = 125,',
    why: 'A step reaches PAT only through ops, and the host has its own layout',
  },
  {
    file: 'machines.ts',
    after: 'state[Word.Xcr0] = 2;',
    why: 'The harness makes the starting machines, and no step reads these',
  },
  {
    file: 'registers.ts',
    after: '...XMM_REGISTERS.map((name, index) => ({ name, word: Word.Xmm - index * 4, words: 4 })),',
    why: 'No step uses registers by name',
  },
  {
    file: 'cpu.ts',
    after: 'this.journalLength = 1;',
    why: 'A rollback ends its step, and the next step begins by emptying the journal',
  },
  {
    file: 'exec/bits.ts',
    after: 'cpu.setFlags(Flag.Zero, value.isZero() ? Flag.Zero : 1);',
    why: 'The mask lets only ZF through',
  },
  { file: 'decode/instruction.ts', after: 'vvvv = 1;', why: 'Only VEX rows read it, after their prefix has set it' },
  {
    file: 'tables/vector-rule.ts',
    after: 'sib = 1 << 6,',
    why: 'It becomes vsib, which differs only under EVEX or with distinct registers, and no sib row has either',
  },
];
