import { disassemble } from '../case/disassemble.js';
import { bitsOf, MODE_NAMES, type ModeName } from '../x86/architecture.js';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { mnemonicOf } from '../x86/decode/instruction.js';
import { Rule } from '../x86/tables/row.js';
import { Arguments } from './arguments.js';

/** A whole instruction, or why the bytes are none. */
export type DecodeResult =
  | {
      kind: 'instruction';
      length: number;
      /** In lower case, as iced-x86 names it. */
      mnemonic: string;
      /** In Intel syntax. */
      text: string;
      /** Named after its CPUID feature, or `base`. */
      extension: string;
      /** Whether the core can run it. */
      implemented: boolean;
    }
  | { kind: 'cut-off' | 'too-long' | 'invalid' };

export interface DecodeOptions {
  /** Gives the width of the code. `long64` by default. */
  mode?: ModeName;
  /** Where the instruction lies, for the branch targets in `text`. */
  rip?: bigint;
}

const check = new Arguments('decode');
const decoder = new BytesDecoder();

/** Decodes the first instruction of `bytes`. */
export function decode(bytes: Uint8Array, options: DecodeOptions = {}): DecodeResult {
  check.keys('options', options, ['mode', 'rip']);
  const bits = bitsOf(check.choice('mode', options.mode ?? 'long64', MODE_NAMES));
  const rip = check.bigint('rip', options.rip ?? 0n);
  const decoded = decoder.decode(check.bytes('bytes', bytes), bits);
  if (decoded === Decoded.CutOff) return { kind: 'cut-off' };
  if (decoded !== Decoded.Whole) return { kind: decoded === Decoded.TooLong ? 'too-long' : 'invalid' };
  const { length, row } = decoder.insn;
  return {
    kind: 'instruction',
    length,
    mnemonic: mnemonicOf(decoder.insn),
    text: disassemble(bytes.subarray(0, length), bits, rip),
    extension: row.extension,
    implemented: Boolean(row.run) && !(row.rules & Rule.NotIntel),
  };
}
