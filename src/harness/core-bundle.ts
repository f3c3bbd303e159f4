import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Bundle } from '../engine/program.js';
import { messageOf, UsageError } from '../platform/errors.js';
import { packageFile } from '../platform/package.js';

const NAME = 'emufuzz-core.js';

/** Bundles a folder that is laid out as `src/x86`. The source map's paths are relative to that folder. */
export async function bundleCore(folder: string): Promise<Bundle> {
  const root = resolve(folder);
  if (!existsSync(join(root, 'index.ts')))
    throw new UsageError(`${folder} is not a copy of src/x86: it has no index.ts`);
  const { build } = await import('esbuild');
  try {
    const { outputFiles } = await build({
      entryPoints: ['index.ts'],
      absWorkingDir: root,
      outfile: NAME,
      bundle: true,
      format: 'cjs',
      target: 'node20',
      sourcemap: 'external',
      sourcesContent: false,
      tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
      write: false,
      logLevel: 'silent',
    });
    const [map, code] = outputFiles.map((file) => file.text);
    return { name: NAME, code, map };
  } catch (error) {
    throw new UsageError(`cannot build the core in ${folder}: ${messageOf(error).replace(/\s+/g, ' ')}`);
  }
}

/** The core that ships with the package, or the copy in `folder`. */
export async function coreBundle(folder?: string): Promise<Bundle> {
  if (folder !== undefined) return bundleCore(folder);
  const path = packageFile('dist', 'core.cjs');
  return { name: NAME, code: readFileSync(path, 'utf8'), map: readFileSync(`${path}.map`, 'utf8') };
}
