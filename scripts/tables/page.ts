import { allForms } from '../../src/x86/forms.js';
import { ROWS, unimplementedRows } from '../../src/x86/tables/index.js';
import { type Row, Rule } from '../../src/x86/tables/row.js';

/** The generated part of docs/instructions.md. */

const START = '<!-- Written by `npm run tables`, from here to the end. -->';

const RULES: readonly (readonly [Rule, string])[] = [
  [Rule.Lockable, 'May have `lock`, with a memory destination'],
  [Rule.Privileged, '#GP outside ring 0'],
  [Rule.Umip, '#GP outside ring 0 under CR4.UMIP'],
  [Rule.Protected, '#UD in real and virtual-8086 mode, as is all of VEX'],
  [Rule.Needs64, '#UD outside 64-bit mode, as on Intel'],
  [Rule.Unaligned, 'A 16-byte operand may be misaligned'],
  [Rule.Force64, 'In 64-bit mode 66 is ignored, as on Intel'],
];

function namesOf(rows: readonly Row[]): string[] {
  return [...new Set(rows.flatMap((row) => row.names))].sort();
}

function byExtension(rows: readonly Row[]): [string, string[]][] {
  const extensions = [...new Set(rows.map((row) => row.extension))].sort();
  return extensions.map((extension) => [extension, namesOf(rows.filter((row) => row.extension === extension))]);
}

function counted(rows: readonly Row[]): string {
  return byExtension(rows)
    .map(([extension, names]) => `\`${extension}\` ${names.length}`)
    .join(', ');
}

export function withGeneratedPart(page: string): string {
  const foreign = (row: Row): boolean => (row.rules & Rule.NotIntel) !== 0;
  const lines = [
    START,
    '',
    '## Implemented',
    '',
    `${ROWS.length} rows of the decode tables, with ${namesOf(ROWS).length} mnemonics in ${allForms().length} forms.`,
    '',
    '| Extension | Mnemonics |',
    '| --- | --- |',
    ...byExtension(ROWS).map(([extension, names]) => `| \`${extension}\` | ${names.join(' ')} |`),
    '',
    '| Rule | Has it in some form |',
    '| --- | --- |',
    ...RULES.map(([rule, text]) => `| ${text} | ${namesOf(ROWS.filter((row) => row.rules & rule)).join(' ')} |`),
    '',
    '## Decoded only',
    '',
    `These are reported as unimplemented. By extension, with the number of mnemonics: ${counted(unimplementedRows().filter((row) => !foreign(row)))}.`,
    '',
    `These exist only on other vendors' CPUs, and raise #UD: ${counted(unimplementedRows().filter(foreign))}.`,
  ];
  return `${page.slice(0, page.indexOf(START))}${lines.join('\n')}\n`;
}
