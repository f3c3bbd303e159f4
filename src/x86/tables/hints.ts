import { nop, ud } from '../exec/move.js';
import { opcode, type RowSpec, Rule } from './row.js';

/** The modelled CPU has neither MPX nor CET, so their instructions in this space do nothing. */
const reservedRows: RowSpec[] = [0x18, 0x19, 0x1a, 0x1b, 0x1c, 0x1d, 0x1e, 0x1f].map((byte) => ({
  code: `0f ${opcode(byte)} /r`,
  name: 'reservednop',
  run: nop,
  rules: Rule.Fallback,
}));

/** Instructions that change no state here, and those that exist to be invalid. */
// biome-ignore format: a table
export const HINT_ROWS: readonly RowSpec[] = [
  { code: 'np|p66|pf2 90 norexb', name: 'nop', run: nop },
  { code: 'pf3 90', name: 'pause', run: nop },
  { code: '0f 1f /0', name: 'nop', run: nop },
  { code: '0f 0d /0|/4|/5|/6|/7 mem', name: 'prefetch', run: nop, extension: 'prefetchw' },
  { code: '0f 0d /1|/3 mem', name: 'prefetchw', run: nop, extension: 'prefetchw' },
  { code: '0f 0d /2 mem', name: 'prefetchwt1', run: nop, extension: 'prefetchw' },
  { code: '0f 0d /r reg', name: 'reservednop', run: nop, extension: 'prefetchw' },
  { code: '0f 18 /0 mem', name: 'prefetchnta', run: nop, extension: 'sse' },
  { code: '0f 18 /1 mem', name: 'prefetcht0', run: nop, extension: 'sse' },
  { code: '0f 18 /2 mem', name: 'prefetcht1', run: nop, extension: 'sse' },
  { code: '0f 18 /3 mem', name: 'prefetcht2', run: nop, extension: 'sse' },
  { code: '0f 18 /6 mem', name: 'prefetchit1', run: nop },
  { code: '0f 18 /7 mem', name: 'prefetchit0', run: nop },
  { code: 'np 0f 1c /0 mem', name: 'cldemote', run: nop },
  { code: 'pf3 0f 1e /1', name: 'rdsspd/rdsspq', operands: 'Ry', run: nop },
  { code: 'pf3 0f 1e fa', name: 'endbr64', run: nop },
  { code: 'pf3 0f 1e fb', name: 'endbr32', run: nop },
  ...reservedRows,
  { code: 'np 0f ae /5 reg', name: 'lfence', run: nop, extension: 'sse2' },
  { code: 'np 0f ae /6 reg', name: 'mfence', run: nop, extension: 'sse2' },
  { code: 'np 0f ae /7 reg', name: 'sfence', run: nop, extension: 'sse' },
  { code: '0f ff /r', name: 'ud0', run: ud },
  { code: '0f b9 /r', name: 'ud1', run: ud },
  { code: '0f 0b', name: 'ud2', run: ud },
];
