import { OutputFile } from '../platform/output-file.js';
import { printable } from '../platform/text.js';

/** JUnit XML, as CI servers read it. */

export interface JUnitTest {
  /** Tests that follow each other with the same suite are grouped. */
  suite: string;
  name: string;
  /** `details` may have several lines. */
  failure?: { type: string; message: string; details: string };
  /** The reason. */
  skipped?: string;
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** XML 1.0 cannot hold control characters, lone surrogates or the last two code points, even as references. */
function escaped(line: string): string {
  return printable(line)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => ENTITIES[character]);
}

function testElement({ suite, name, failure, skipped }: JUnitTest): string {
  const opening = `    <testcase classname="${escaped(suite)}" name="${escaped(name)}"`;
  if (!failure && skipped === undefined) return `${opening}/>\n`;
  const details = failure?.details.split('\n').map(escaped).join('\n');
  const verdict = failure
    ? `<failure type="${escaped(failure.type)}" message="${escaped(failure.message)}">${details}</failure>`
    : `<skipped message="${escaped(skipped ?? '')}"/>`;
  return `${opening}>\n      ${verdict}\n    </testcase>\n`;
}

const COUNTS_WIDTH = 72;

/** An element whose opening tag has blank room for its counts, which are known only at its end. */
interface Group {
  tag: string;
  name: string;
  countsAt: number;
  tests: number;
  failures: number;
  skipped: number;
}

/** Writes a report test by test, so that a million tests take no memory. */
export class JUnitFile {
  private readonly file: OutputFile;
  private readonly all: Group;
  private suite?: Group;

  constructor(path: string, name: string) {
    this.file = new OutputFile(path);
    this.file.append('<?xml version="1.0" encoding="UTF-8"?>\n');
    this.all = this.begin('testsuites', name);
  }

  add(test: JUnitTest): void {
    if (this.suite?.name !== test.suite) {
      if (this.suite) this.end(this.suite);
      this.suite = this.begin('testsuite', test.suite);
    }
    for (const group of [this.all, this.suite]) {
      group.tests++;
      if (test.failure) group.failures++;
      else if (test.skipped !== undefined) group.skipped++;
    }
    this.file.append(testElement(test));
  }

  close(): void {
    if (this.suite) this.end(this.suite);
    this.end(this.all);
    this.file.close();
  }

  private begin(tag: string, name: string): Group {
    this.file.append(`<${tag} name="${escaped(name)}" `);
    const countsAt = this.file.size;
    this.file.append(`${' '.repeat(COUNTS_WIDTH)}>\n`);
    return { tag, name, countsAt, tests: 0, failures: 0, skipped: 0 };
  }

  private end({ tag, countsAt, tests, failures, skipped }: Group): void {
    this.file.append(`</${tag}>\n`);
    this.file.overwrite(countsAt, `tests="${tests}" failures="${failures}" errors="0" skipped="${skipped}"`);
  }
}
