import { type Dirent, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { sep } from 'node:path';
import { codeOf, fileError } from './errors.js';

function attempt<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw fileError('read', path, error);
  }
}

/** What a symbolic link leads to, or nothing if it dangles or loops. */
function follow(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ELOOP', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
    throw fileError('read', path, error);
  }
}

function byName(a: Dirent, b: Dirent): number {
  return a.name < b.name ? -1 : 1;
}

function addFolder(folder: string, files: Set<string>, visited: Set<string>): void {
  const real = attempt(folder, () => realpathSync.native(folder));
  if (visited.has(real)) return;
  visited.add(real);
  const prefix = folder.endsWith(sep) ? folder : folder + sep;
  for (const entry of attempt(folder, () => readdirSync(folder, { withFileTypes: true })).sort(byName)) {
    if (entry.name.startsWith('.')) continue;
    const path = prefix + entry.name;
    const kind = entry.isSymbolicLink() ? follow(path) : entry;
    if (kind?.isFile()) files.add(path);
    else if (kind?.isDirectory()) addFolder(path, files, visited);
  }
}

/**
 * The named files, and the regular files under the named folders in sorted order. Each folder is entered once,
 * wherever links lead. Hidden entries inside a folder (`.git`, AFL++'s `.state`) are passed over.
 */
export function listFiles(paths: readonly string[]): string[] {
  const files = new Set<string>();
  const visited = new Set<string>();
  for (const path of paths) {
    if (attempt(path, () => statSync(path)).isDirectory()) addFolder(path, files, visited);
    else files.add(path);
  }
  return [...files];
}
