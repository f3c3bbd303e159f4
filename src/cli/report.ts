import { join } from 'node:path';
import { UsageError } from '../platform/errors.js';
import { printable } from '../platform/text.js';
import { writeReport } from '../report/html/document.js';
import { campaignsOf } from './campaigns.js';
import { defineCommand, Exit } from './command.js';
import { OUT, TARGET } from './flags.js';
import { print, warn } from './output.js';

export const command = defineCommand({
  words: '[FOLDER…]',
  flags: {
    out: OUT,
    target: { ...TARGET, defaultDescription: 'all' },
    output: { type: 'string', alias: 'o', describe: 'The file to write', defaultDescription: 'report.html in --out' },
  },
  examples: [
    ['report', 'Write report.html for the campaigns here'],
    ['report nightly --target unicorn -o unicorn.html', 'Report on one campaign'],
  ],
  async run({ words, out, target, output }) {
    const outIsFile = /\.html?$/i.test(out);
    if (outIsFile && output !== undefined) throw new UsageError('--out and --output both name a file to write');
    const layouts = campaignsOf(words, outIsFile ? OUT.default : out, target);
    const folder = out === OUT.default ? layouts[0].out : out;
    const path = outIsFile ? out : (output ?? join(folder, 'report.html'));
    await writeReport(layouts, path, warn);
    await print([printable(path)]);
    return Exit.NoBug;
  },
});
