/** Builds `dist/`. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { type BuildOptions, build } from 'esbuild';
import wabt from 'wabt';
import { bundleCore } from '../src/harness/core-bundle.js';

const common: BuildOptions = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  sourcemap: true,
  logLevel: 'warning',
};

/** Programs, by their name in `dist/`. */
const PROGRAMS: Record<string, string> = {
  cli: 'src/cli/main.ts',
  worker: 'src/campaign/worker.ts',
  watchdog: 'src/campaign/watchdog.ts',
  'module-host': 'src/targets/module/host.ts',
  'module-loader': 'src/targets/module/loader.ts',
  'v86-host': 'src/targets/v86/host.ts',
};

await build({
  ...common,
  entryPoints: PROGRAMS,
  outdir: 'dist',
  format: 'esm',
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
});
chmodSync('dist/cli.js', 0o755);

const core = await bundleCore('src/x86');
writeFileSync('dist/core.cjs', core.code);
writeFileSync('dist/core.cjs.map', core.map);

const scan = (await wabt()).parseWat('scan.wat', readFileSync('src/engine/scan.wat', 'utf8'));
writeFileSync('dist/scan.wasm', scan.toBinary({}).buffer);
