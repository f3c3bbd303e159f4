import iced from 'iced-x86';
import { BytesDecoder } from '../x86/decode/bytes.js';
import { Decoded } from '../x86/decode/decoder.js';
import { mnemonicOf } from '../x86/decode/instruction.js';

const PREFIXES = [0x66, 0x67, 0xf2, 0xf3, 0xf0, 0x2e, 0x64, 0x48, 0x41, 0x44, 0x4f];

/** Fills 16 bytes. Half the strings are uniform, and half start with prefixes and an escape, to reach every map. */
export function randomCode(random, code) {
  random.fill(code);
  if (random.oneIn(2)) return code;
  let at = 0;
  for (let count = random.oneIn(50) ? random.below(15) : random.below(3); count > 0; count--)
    code[at++] = random.pick(PREFIXES);
  const lead = random.pick([
    [0x0f],
    [0x0f],
    [0x0f, 0x38],
    [0x0f, 0x3a],
    [0x0f, 0x01],
    [0xc4],
    [0xc5],
    [0x62],
    [0x62],
    [0x8f],
  ]);
  if (lead[0] !== 0x0f && !random.oneIn(8)) at = 0;
  if (at > 11) return code;
  code.set(lead, at);
  if (lead[0] === 0xc4) code[at + 1] = (code[at + 1] & 0xe0) | (1 + random.below(3));
  if (lead[0] === 0x8f) code[at + 1] = (code[at + 1] & 0xe0) | (8 + random.below(3));
  if (lead[0] === 0x62) {
    code[at + 1] = (code[at + 1] & 0xf0) | random.pick([1, 2, 3, 5, 6]);
    code[at + 2] |= 4;
    if (random.oneIn(2)) code[at + 3] = (code[at + 3] & 0x67) | 8;
  }
  if (lead[0] !== 0x0f && random.oneIn(2)) code[at + (lead[0] === 0xc5 ? 1 : 2)] |= 0x78;
  if (lead[0] !== 0x0f && random.oneIn(2)) code[at + 1] |= 0xc0;
  return code;
}

/** Where we differ from iced-x86 on purpose. */
export const DELIBERATE = [
  {
    reason: '3DNow! is one row, whose suffix byte is not looked at, since on Intel every suffix is #UD',
    applies: (ours) => ours.mnemonic === '3dnow',
  },
  {
    reason: "VIA's montmul decodes at every address size, where iced-x86 wants 32 bits, since on Intel all are #UD",
    applies: (ours, theirs) => ours.mnemonic === 'montmul' && theirs.mnemonic === 'invalid',
  },
];

const decoder = new BytesDecoder();

function ourReading(code, bits) {
  if (decoder.decode(code, bits) !== Decoded.Whole) return { mnemonic: 'invalid', length: 0 };
  return { mnemonic: mnemonicOf(decoder.insn), length: decoder.insn.length };
}

function icedReading(code, bits) {
  const theirs = new iced.Decoder(bits, code, iced.DecoderOptions.None);
  const instruction = theirs.decode();
  const reading = {
    mnemonic: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
    length: instruction.isInvalid ? 0 : instruction.length,
  };
  instruction.free();
  theirs.free();
  return reading;
}

/** How the two decoders differ on validity, length or mnemonic, if they do and it is not deliberate. */
export function disagreement(code, bits) {
  const ours = ourReading(code, bits);
  const theirs = icedReading(code, bits);
  if (ours.mnemonic === theirs.mnemonic && ours.length === theirs.length) return undefined;
  return DELIBERATE.some(({ applies }) => applies(ours, theirs)) ? undefined : { ours, theirs };
}
