import { createRequire } from 'node:module';
import { join } from 'node:path';
import { UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import { openServed } from '../module/module.js';
import type { Target, TargetOptions } from '../target.js';

/** The main file of the v86 package in the current project, or else of one installed beside emufuzz. */
export function findV86(): string | undefined {
  for (const from of [join(process.cwd(), 'package.json'), packageFile('package.json')]) {
    try {
      return createRequire(from).resolve('v86');
    } catch {}
  }
  return undefined;
}

export async function openV86(options: TargetOptions): Promise<Target> {
  const library = findV86();
  if (!library) throw new UsageError('v86 is not installed: npm install v86');
  return openServed([packageFile('dist', 'v86-host.js'), library], 'v86', options);
}
