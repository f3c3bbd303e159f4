import { readFileSync } from 'node:fs';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { isOwnSource, isTypeScript, prepare, typeScriptFormat } from './prepare.js';

/** Node's hooks for ES modules, which it runs on a thread of their own. */

/** All that a target needs of the package at run time, for when emufuzz is not installed beside it. */
const STAND_IN = `data:text/javascript,${encodeURIComponent('export const defineTarget = (target) => target;')}`;

let entry = '';

export const initialize: InitializeHook<string> = (path) => {
  entry = path;
};

/** TypeScript code names its neighbours as `./x.js` or as `./x`. */
function spellings(specifier: string): string[] {
  if (!/^\.\.?(\/|$)/.test(specifier)) return [];
  return [
    specifier.replace(/\.([cm]?)js$/, '.$1ts'),
    ...['.ts', '.js', '/index.ts', '/index.js'].map((end) => specifier + end),
  ];
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (specifier === 'emufuzz') return { url: STAND_IN, shortCircuit: true };
    for (const spelling of spellings(specifier)) {
      try {
        return await next(spelling, context);
      } catch {}
    }
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  const path = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (!isOwnSource(path, entry)) return next(url, context);
  const source = readFileSync(path, 'utf8');
  const format = isTypeScript(path) ? typeScriptFormat(path, source) : (await next(url, context)).format;
  // Without a source, CommonJS goes to its own loader, which host.ts has prepared.
  if (format !== 'module') return { format, shortCircuit: true };
  try {
    return { format, source: prepare(source, path, format).code, shortCircuit: true };
  } catch (error) {
    throw new SyntaxError(`${path}: ${(error as Error).message.split('\n').at(-1)}`);
  }
};
