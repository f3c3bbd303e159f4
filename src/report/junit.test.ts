import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../platform/scratch.fixture.js';
import { JUnitFile } from './junit.js';

test('counts verdicts by suite, and keeps foreign text as text', () => {
  const path = join(scratchFolder(), 'new folder', 'junit.xml');
  const junit = new JUnitFile(path, 'all');
  const failure = { type: 'crash', message: '"x" & \x1b[2J', details: '</failure>\n\0\ud800' };
  junit.add({ suite: 'oné', name: 'ok' });
  junit.add({ suite: 'oné', name: '<b>', failure });
  junit.add({ suite: 'two', name: 'later', skipped: 'no mode' });
  junit.close();
  expect(readFileSync(path, 'utf8').replace(/ +>/g, '>')).toBe(`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="all" tests="3" failures="1" errors="0" skipped="1">
<testsuite name="oné" tests="2" failures="1" errors="0" skipped="0">
    <testcase classname="oné" name="ok"/>
    <testcase classname="oné" name="&lt;b&gt;">
      <failure type="crash" message="&quot;x&quot; &amp; \\x1b[2J">&lt;/failure&gt;
\\x00\ufffd</failure>
    </testcase>
</testsuite>
<testsuite name="two" tests="1" failures="0" errors="0" skipped="1">
    <testcase classname="two" name="later">
      <skipped message="no mode"/>
    </testcase>
</testsuite>
</testsuites>
`);
});

test('a path that cannot be written is refused at once', () => {
  expect(() => new JUnitFile(scratchFolder(), 'all')).toThrow(/cannot write .*: it is a folder/);
});
