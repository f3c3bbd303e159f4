import type * as Iced from 'iced-x86';
import { icedJob, icedX86 } from './iced.js';

let formatter: Iced.Formatter | undefined;

function newFormatter(): Iced.Formatter {
  const { Formatter, FormatterSyntax } = icedX86();
  return Object.assign(new Formatter(FormatterSyntax.Intel), {
    hexPrefix: '0x',
    hexSuffix: '',
    uppercaseHex: false,
    branchLeadingZeros: false,
    showBranchSize: false,
  });
}

/** One instruction in Intel syntax. A misplaced `lock` and the like are shown; what has no reading is `(invalid)`. */
export const disassemble = icedJob('disassemble', (bytes: Uint8Array, bits: number, rip: bigint = 0n): string => {
  const { Decoder, DecoderOptions } = icedX86();
  formatter ??= newFormatter();
  const decoder = new Decoder(bits, bytes, DecoderOptions.NoInvalidCheck);
  decoder.ip = rip;
  const instruction = decoder.decode();
  const text = instruction.isInvalid ? '(invalid)' : formatter.format(instruction);
  instruction.free();
  decoder.free();
  return text;
});
