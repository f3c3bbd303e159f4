import { packageFile } from '../../platform/package.js';
import { compile } from '../compile.js';
import { HEADER_PATH, openNative } from '../native/native.js';
import type { Capabilities, Target, TargetOptions } from '../target.js';

/** It has only a handful of SSE instructions, so they are left out. */
const CAPABILITIES: Capabilities = {
  modes: ['real', 'prot16', 'prot32'],
  cpls: [0],
  state: ['segments'],
  extensions: ['cmov'],
  maxSteps: 64,
};

export async function openX86emu(options: TargetOptions): Promise<Target> {
  const program = await compile({
    name: 'x86emu',
    sources: [packageFile('src', 'targets', 'x86emu', 'adapter.c')],
    headers: [HEADER_PATH],
    flags: ['-O2'],
    needs: {
      header: 'x86emu.h',
      library: 'x86emu',
      otherwise: 'libx86emu is not installed: apt install libx86emu-dev',
    },
  });
  return openNative({ argv: [program], name: 'libx86emu', builtIn: { capabilities: CAPABILITIES } }, options);
}
