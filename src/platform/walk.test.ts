import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from './scratch.fixture.js';
import { listFiles } from './walk.js';

test('lists in sorted order, once each, without hidden entries unless they are named', () => {
  const root = scratchFolder({ b: '', 'a/z': '', 'a/c/d': '', '.state/x': '', '.named': '' });
  const files = listFiles([root, join(root, 'b'), join(root, 'a'), join(root, '.named')]);
  expect(files.map((file) => relative(root, file))).toEqual(['a/c/d', 'a/z', 'b', '.named']);
});

test('follows links, but not in circles or to nowhere', () => {
  const root = scratchFolder({ 'in/file': '', 'out/other': '' });
  symlinkSync('.', join(root, 'in/circle'));
  symlinkSync('self', join(root, 'in/self'));
  symlinkSync('gone', join(root, 'in/dangling'));
  symlinkSync('../out', join(root, 'in/linked'));
  expect(listFiles([join(root, 'in')]).map((file) => relative(root, file))).toEqual(['in/file', 'in/linked/other']);
});

test('names a path that is missing', () => {
  expect(() => listFiles([join(scratchFolder(), 'gone')])).toThrow(/cannot read .*gone: no such file or folder/);
});
