import { printable } from '../platform/text.js';

/** JUnit XML, as CI servers read it. */

export interface JUnitTest {
  name: string;
  /** `details` may have several lines. */
  failure?: { type: string; message: string; details: string };
  /** The reason. */
  skipped?: string;
}

export interface JUnitSuite {
  name: string;
  tests: readonly JUnitTest[];
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** XML 1.0 cannot hold control characters, lone surrogates or the last two code points, even as references. */
function escaped(line: string): string {
  return printable(line)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => ENTITIES[character]);
}

function counts(tests: readonly JUnitTest[]): string {
  const failures = tests.filter((test) => test.failure).length;
  const skipped = tests.filter((test) => !test.failure && test.skipped !== undefined).length;
  return `tests="${tests.length}" failures="${failures}" errors="0" skipped="${skipped}"`;
}

function testLines({ name, failure, skipped }: JUnitTest, suite: string): string[] {
  const opening = `    <testcase classname="${escaped(suite)}" name="${escaped(name)}"`;
  if (!failure && skipped === undefined) return [`${opening}/>`];
  const details = failure?.details.split('\n').map(escaped).join('\n');
  const verdict = failure
    ? `<failure type="${escaped(failure.type)}" message="${escaped(failure.message)}">${details}</failure>`
    : `<skipped message="${escaped(skipped ?? '')}"/>`;
  return [`${opening}>`, `      ${verdict}`, '    </testcase>'];
}

export function formatJUnit(name: string, suites: readonly JUnitSuite[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="${escaped(name)}" ${counts(suites.flatMap((suite) => suite.tests))}>`,
    ...suites.flatMap((suite) => [
      `  <testsuite name="${escaped(suite.name)}" ${counts(suite.tests)}>`,
      ...suite.tests.flatMap((test) => testLines(test, suite.name)),
      '  </testsuite>',
    ]),
    '</testsuites>\n',
  ].join('\n');
}
