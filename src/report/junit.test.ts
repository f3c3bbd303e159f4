import { expect, test } from 'vitest';
import { formatJUnit } from './junit.js';

test('counts verdicts, and keeps foreign text as text', () => {
  const failure = { type: 'crash', message: '"x" & \x1b[2J', details: '</failure>\n\0\ud800' };
  const tests = [{ name: 'ok' }, { name: '<b>', failure }, { name: 'later', skipped: 'no mode' }];
  expect(formatJUnit('all', [{ name: 'one', tests }])).toBe(`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="all" tests="3" failures="1" errors="0" skipped="1">
  <testsuite name="one" tests="3" failures="1" errors="0" skipped="1">
    <testcase classname="one" name="ok"/>
    <testcase classname="one" name="&lt;b&gt;">
      <failure type="crash" message="&quot;x&quot; &amp; \\x1b[2J">&lt;/failure&gt;
\\x00\ufffd</failure>
    </testcase>
    <testcase classname="one" name="later">
      <skipped message="no mode"/>
    </testcase>
  </testsuite>
</testsuites>
`);
});
