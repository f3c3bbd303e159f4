/** Builds `dist/`. */
import { chmodSync } from 'node:fs';
import { type BuildOptions, build } from 'esbuild';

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
