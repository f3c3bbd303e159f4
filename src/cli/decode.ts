import { UsageError } from '../platform/errors.js';
import { parseHexBytes } from '../platform/typed-in.js';
import { decodeAll, decodedLines } from '../report/decode.js';
import { bitsOf } from '../x86/architecture.js';
import { defineCommand, Exit } from './command.js';
import { JSON_OUTPUT, MODE, modeOf } from './flags.js';
import { print } from './output.js';

export const command = defineCommand({
  words: 'BYTES…',
  flags: { hex: { type: 'string', describe: 'The bytes, as a flag' }, mode: MODE, json: JSON_OUTPUT },
  examples: [
    ['decode 48 01 d8', 'Show the fields of 64-bit code'],
    ['decode 668b4604 --mode real', 'The same for 16-bit code'],
  ],
  async run({ words, hex = '', mode, json }) {
    const code = parseHexBytes([hex, ...words].join(' '));
    if (code.length === 0) throw new UsageError('decode needs bytes in hex, such as 48 01 d8');
    const all = decodeAll(code, bitsOf(modeOf(mode)));
    await print(all.flatMap((decoded) => (json ? JSON.stringify(decoded) : decodedLines(decoded))));
    return Exit.NoBug;
  },
});
