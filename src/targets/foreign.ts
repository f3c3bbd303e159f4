import { accessSync, constants, statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { fileError, UsageError } from '../platform/errors.js';
import { printable, shellWord } from '../platform/text.js';
import { shellCommand } from './child.js';
import { openExec } from './exec/exec.js';
import { openModule } from './module/module.js';
import { openNative } from './native/native.js';
import type { Target, TargetOptions } from './target.js';

const MODULE = /^\.[cm]?[jt]s$/;
const NATIVE_SOURCE = /^\.(c|cc|cpp|cxx|rs)$/;

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function notAProgram(path: string): UsageError {
  const name = printable(path);
  try {
    if (statSync(path).isDirectory()) return new UsageError(`${name} is a folder: name a module or a program in it`);
  } catch (error) {
    return fileError('read', name, error);
  }
  if (NATIVE_SOURCE.test(extname(path)))
    return new UsageError(`${name} is source code: build it, and name the program`);
  const command = printable(
    shellWord(`exec:${extname(path) === '.py' ? 'python3' : 'INTERPRETER'} ${shellWord(path)}`),
  );
  return new UsageError(`${name} is not executable: make it so, or use --target ${command}`);
}

/** Opens a user's own emulator: `exec:COMMAND`, `native:COMMAND` or a path. Nothing if the spec is none of these. */
export async function openForeign(spec: string, options: TargetOptions): Promise<Target | undefined> {
  const [, kind, command] = /^(exec|native):(.*)$/s.exec(spec) ?? [];
  if (kind) {
    if (command.trim() === '') throw new UsageError(`${kind}: needs a command after it, as in ${kind}:./my-emulator`);
    const [argv, name] = [shellCommand(command), printable(command)];
    return kind === 'exec' ? openExec(argv, name, options) : openNative({ argv, name }, options);
  }
  if (MODULE.test(extname(spec))) return openModule(spec, options);
  if (isProgram(spec)) return openExec([resolve(spec)], printable(spec), options);
  if (/[./]/.test(spec)) throw notAProgram(spec);
  return undefined;
}
