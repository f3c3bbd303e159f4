import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../platform/scratch.fixture.js';
import type { Case } from './case.js';
import { findCaseFiles } from './find-files.js';
import { findSyntaxFault } from './json-syntax.js';
import { readCases } from './read.js';
import { allCases, SAMPLE_CASE, SAMPLE_JSON, SAMPLE_LINE } from './sample.fixture.js';
import { looksLikeCases } from './sniff.js';

const NAME = 'a "}" \\ é 😀';
const second = { ...SAMPLE_JSON, name: NAME };
const lines = `${SAMPLE_LINE}\n${JSON.stringify(second)}\n`;
const pretty = JSON.stringify(SAMPLE_JSON, null, 2);

const SAVED: Record<string, Buffer> = {
  'JSON Lines': Buffer.from(lines),
  'no last line break': Buffer.from(lines.trim()),
  'CRLF and blank lines': Buffer.from(`\r\n${lines.replaceAll('\n', '\r\n \r\n')}`),
  'pretty-printed': Buffer.from(pretty + JSON.stringify(second, null, '\t')),
  'one array': Buffer.from(JSON.stringify([SAMPLE_JSON, second], null, 1)),
  'joined files with byte-order marks': Buffer.from(`\ufeff${lines.replace('\n', '\n\ufeff')}`),
  'UTF-16LE': Buffer.from(lines, 'utf16le'),
  'UTF-16LE with a mark': Buffer.from(`\ufeff${lines}`, 'utf16le'),
  'UTF-16BE': Buffer.from(lines, 'utf16le').swap16(),
  'UTF-16BE with a mark': Buffer.from(`\ufeff${lines}`, 'utf16le').swap16(),
  gzip: gzipSync(lines),
  'joined gzip files': Buffer.concat([gzipSync(lines.slice(0, 99)), gzipSync(lines.slice(99))]),
  'gzipped UTF-16': gzipSync(Buffer.from(`\ufeff${lines}`, 'utf16le')),
};

function read(content: string | Uint8Array): Promise<Case[]> {
  return allCases({ name: 'f', bytes: Buffer.from(content) });
}

describe.each(Object.entries(SAVED))('%s', (_, bytes) => {
  const expected = [SAMPLE_CASE, { ...SAMPLE_CASE, name: NAME }];

  test('reads from a file, and from a stream of single bytes', async () => {
    expect(await allCases(join(scratchFolder({ cases: bytes }), 'cases'))).toEqual(expected);
    const trickle = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
    expect(await allCases({ name: 'stdin', bytes: trickle })).toEqual(expected);
  });

  test('is not taken for an input, even when cut short', () => {
    expect(looksLikeCases(bytes, 'unnamed')).toBe(true);
    expect(looksLikeCases(bytes.subarray(0, bytes.length >> 1), 'unnamed')).toBe(true);
  });
});

test.each<[string, string | Uint8Array]>([
  ['f:3: initial.regs: unknown register "rxa"', `${SAMPLE_LINE}\r\n\r\n${SAMPLE_LINE.replace('rax"', 'rxa"')}`],
  ['f:2: the file ends in the middle of a case', `${SAMPLE_LINE}\n${SAMPLE_LINE.slice(0, 70)}`],
  ['f:1: the line ends inside a string', `${SAMPLE_LINE.slice(0, 12)}\n${SAMPLE_LINE}`],
  ['f:2: expected a comma or }, found "{", in the case that starts on line 1', `${SAMPLE_LINE.slice(0, -1)}\n${lines}`],
  ['f:7: expected a value, found "0x2000" (put hex in double quotes)', pretty.replace('"0x2000"', '0x2000')],
  ['f:8: the key "rax" is given twice', pretty.replace('"rbx"', '"rax"')],
  ['f:1: JSON allows no comma before }', '{"mode":"real",}'],
  ['f:1: "\\x" is not a JSON escape', SAMPLE_LINE.replace('0118', '\\x01\\x18')],
  ['f:1: expected the { of a case, found "/" (JSON has no comments', `// mine\n${lines}`],
  ['f:1: the file ends before the ] of its array', `[${SAMPLE_LINE}`],
  ['f:1: the case nests deeper than 64 levels', `{"a":${'['.repeat(100_000)}`],
  ['f: the gzip data is cut off', gzipSync(lines).subarray(0, -4)],
  ['f: the gzip data is damaged', Buffer.concat([gzipSync(lines).subarray(0, -8), Buffer.alloc(8)])],
  ['f:2: the text is not UTF-8', Buffer.from(lines, 'latin1')],
  ['f: the text is UTF-32', Buffer.of(0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0)],
])('refuses with %s', async (message, content) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('a missing file is named', async () => {
  await expect(allCases(join(scratchFolder(), 'gone'))).rejects.toThrow(/cannot read .*gone: no such file/);
});

test('an endless case is refused at the limit', async () => {
  async function* endless(): AsyncGenerator<Uint8Array> {
    yield Buffer.from('{"name":"');
    for (;;) yield Buffer.alloc(1 << 20, 'a');
  }
  await expect(allCases({ name: 'f', bytes: endless() })).rejects.toThrow('f:1: the case is larger than the limit');
});

test('reads no further than it is asked to, and then lets go of its source', async () => {
  let closed = false;
  async function* endless(): AsyncGenerator<Uint8Array> {
    try {
      for (;;) yield Buffer.from(lines);
    } finally {
      closed = true;
    }
  }
  for await (const _ of readCases({ name: 'f', bytes: endless() })) break;
  expect(closed).toBe(true);
});

test('finds a syntax fault exactly where JSON.parse finds one', () => {
  const text = '{"a":[1,-2.5e3,true,null,{}],"b\\n":{"cc":"\\u00e9","ddd":[]}}';
  const place = fc.integer({ min: 1, max: text.length - 2 });
  const property = fc.property(place, fc.nat(1), fc.constantFrom('', ...'{}[]",:\\ \n0ex.-'), (at, cut, added) => {
    const edited = text.slice(0, at) + added + text.slice(at + cut);
    let valid = true;
    try {
      JSON.parse(edited);
    } catch {
      valid = false;
    }
    // Text that is only unfinished has no fault until something else follows it.
    expect(findSyntaxFault(valid ? edited : `${edited}\n@`)?.offset === undefined).toBe(valid);
    if (valid) expect(findSyntaxFault(edited.slice(0, at).replace(/\\u?\w*$/, ''))).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

describe('looksLikeCases', () => {
  test('believes an extension, and broken text that reads as a case', () => {
    expect(looksLikeCases(Buffer.of(1, 2, 3), 'a/B.JSONL.gz')).toBe(true);
    for (const text of ["{'mode': 'real'}", '# mine\n{"mode":"real"}', '{mode: "real"}', '{"nam']) {
      expect(looksLikeCases(Buffer.from(text), 'x.txt')).toBe(true);
    }
  });

  test('takes other bytes for an input, however they start', () => {
    const start = fc.constantFrom('', '7b', '5b', '7b22', '5b7b', '1f8b08', '4d4f4f20', 'fffe7b00', 'efbbbf7b');
    const property = fc.property(start, fc.uint8Array(), (head, rest) => {
      return !looksLikeCases(Buffer.concat([Buffer.from(head, 'hex'), Buffer.alloc(5), rest]), 'id:000001');
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

test('a folder gives its case files, broken ones included, and nothing else', () => {
  const root = scratchFolder({
    'a.jsonl': lines,
    'b.json': '{"nam',
    c: lines,
    input: Buffer.alloc(9),
    'manifest.json': '{"version":1}',
    'metadata.json': '{',
    'notes.md': lines,
  });
  expect(findCaseFiles([root])).toEqual(['a.jsonl', 'b.json', 'c'].map((name) => join(root, name)));
});
