import { packageFile } from '../../platform/package.js';
import { MODE_NAMES } from '../../x86/architecture.js';
import { compile } from '../compile.js';
import { HEADER_PATH, openNative } from '../native/native.js';
import type { Capabilities, Target, TargetOptions } from '../target.js';

const CAPABILITIES: Capabilities = {
  modes: MODE_NAMES,
  cpls: [0, 1, 2, 3],
  state: ['xmm', 'fs-gs-base', 'segments', 'absent'],
  // What its CPUID reports, which in 2.0.1 is the same for every model: no popcnt, movbe, SSE3 or xsave.
  extensions: 'cmov cx8 cmpxchg16b lzcnt bmi1 bmi2 adx sse sse2 ssse3 sse4_1 sse4_2 fxsr smap clfsh'.split(' '),
  maxSteps: 64,
};

function source(name: string): string {
  return packageFile('src', 'targets', 'unicorn', name);
}

export async function openUnicorn(options: TargetOptions): Promise<Target> {
  const program = await compile({
    name: 'unicorn',
    sources: [source('adapter.c')],
    headers: [source('context.h'), source('paging.h'), source('opcodes.h'), HEADER_PATH],
    flags: ['-O2'],
    needs: {
      header: 'unicorn/unicorn.h',
      library: 'unicorn',
      otherwise: 'Unicorn is not installed: apt install libunicorn-dev',
    },
  });
  return openNative({ argv: [program], name: 'Unicorn', builtIn: { capabilities: CAPABILITIES } }, options);
}
