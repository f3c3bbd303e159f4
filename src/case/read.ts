import { createReadStream } from 'node:fs';
import { codeOf, fileError, UsageError } from '../platform/errors.js';
import { printable } from '../platform/text.js';
import type { Case } from './case.js';
import { parseCase } from './parse.js';
import { FileFault, unpack } from './read-bytes.js';
import { readJson } from './read-json.js';
import { type Companions, NO_COMPANIONS, readCompanions } from './singlestep/companions.js';
import { convertTest } from './singlestep/convert.js';
import { isSuiteTest, parseSuiteTest } from './singlestep/json.js';
import { readMoo } from './singlestep/moo.js';
import { isMoo } from './sniff.js';

/** Streams the cases of a file in any format that we read. A fault is a `UsageError` with file, line and cause. */

/** A path, or bytes from elsewhere with a name for messages, such as `{ name: 'stdin', bytes: process.stdin }`. */
export type CaseSource = string | { name: string; bytes: Uint8Array | AsyncIterable<Uint8Array> };

export interface CaseEntry {
  testCase: Case;
  file: string;
  /** The line on which the case starts, or words such as `test 7` in a binary file. */
  place: number | string;
  /** Why no target can be held to this recording. The case then has no `final`. */
  skip?: string;
}

/** `cases.jsonl:12`, or `00.MOO.gz, test 7`. */
export function locationOf({ file, place }: { file: string; place?: number | string }): string {
  if (place === undefined) return printable(file);
  return typeof place === 'number' ? `${printable(file)}:${place}` : `${printable(file)}, ${place}`;
}

export async function* readEntries(source: CaseSource): AsyncGenerator<CaseEntry> {
  const file = typeof source === 'string' ? source : source.name;
  let loaded: Companions | undefined = typeof source === 'string' ? undefined : NO_COMPANIONS;
  const companions = (): Companions => {
    loaded ??= readCompanions(file);
    return loaded;
  };
  /** Set only while a case is being parsed, so that a fault in the stream is not pinned on the case before it. */
  let parsing: number | string | undefined;
  const entryAt = (place: number | string, parse: () => { testCase: Case; skip?: string }): CaseEntry => {
    parsing = place;
    const { testCase, skip } = parse();
    parsing = undefined;
    return { testCase, file, place, skip };
  };
  try {
    const content = await unpack(typeof source === 'string' ? createReadStream(source) : source.bytes);
    if (isMoo(content.head)) {
      for await (const test of readMoo(content.pieces)) {
        yield entryAt(`test ${test.index}`, () => convertTest(test, companions()));
      }
      return;
    }
    let position = 0;
    for await (const { json, line } of readJson(content)) {
      yield entryAt(line, () =>
        isSuiteTest(json) ? convertTest(parseSuiteTest(json, position++), companions()) : { testCase: parseCase(json) },
      );
    }
  } catch (error) {
    if (error instanceof UsageError) {
      const place = (error instanceof FileFault ? error.place : undefined) ?? parsing;
      throw new UsageError(`${locationOf({ file, place })}: ${error.message}`, { cause: error });
    }
    throw codeOf(error)?.match(/^E[A-Z]+$/) ? fileError('read', printable(file), error) : error;
  }
}

export async function* readCases(source: CaseSource): AsyncGenerator<Case> {
  for await (const { testCase } of readEntries(source)) yield testCase;
}
