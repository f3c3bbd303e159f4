/** Builds `dist/`. Programs may be running from it meanwhile, so files are replaced whole and none is removed. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type BuildOptions, build, type OutputFile, type Plugin } from 'esbuild';
import wabt from 'wabt';
import { bundleCore } from '../src/harness/core-bundle.js';
import { probeCore } from '../src/harness/core-program.js';
import { withClosures } from './closures.js';

/** Programs, by their name in `dist/`. */
const PROGRAMS: Record<string, string> = {
  cli: 'src/cli/main.ts',
  index: 'src/library/index.ts',
  'fast-check': 'src/library/fast-check/index.ts',
  'iced-thread': 'src/campaign/pool/iced-thread.ts',
  watchdog: 'src/engine/watchdog.ts',
  scout: 'src/replay/scout/host.ts',
  'module-host': 'src/targets/module/host.ts',
  'module-loader': 'src/targets/module/loader.ts',
  'v86-host': 'src/targets/v86/host.ts',
};

/** jsfuzz loads nothing but CommonJS. */
const COMMONJS: Record<string, string> = {
  jsfuzz: 'src/library/jsfuzz.ts',
  'jsfuzz-target': 'src/campaign/jsfuzz/target.ts',
  'jsfuzz-harness': 'src/campaign/jsfuzz/fuzz-functions.ts',
};

const AS_COMMONJS: BuildOptions = {
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict';const ownUrl=require('node:url').pathToFileURL(__filename).href;" },
};

/**
 * V8 folds a top-level constant or function into optimised code only if it stands in a function, as in CommonJS, and is
 * never assigned. esbuild assigns all that a dynamic import leads to, so in the worker those imports are made static.
 */
const STATIC_IMPORTS: Plugin = {
  name: 'static imports',
  setup(builder) {
    builder.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const imports: string[] = [];
      const text = readFileSync(path, 'utf8').replace(/await import\(('\.[^']+')\)/g, (_, specifier: string) => {
        const name = `$static${imports.length}`;
        imports.push(`import * as ${name} from ${specifier};`);
        return name;
      });
      return { contents: text + imports.join('\n'), loader: 'ts' };
    });
  },
};

/** The classes on the path of every input of which a worker has, as a rule, one object. See `withClosures`. */
// biome-ignore format: a table
const SINGLE_IN_A_WORKER = [
  'Search', 'Explorer', 'Hints', 'Marker', 'Feedback', 'Edges', 'Corpus', 'Draft', 'Differ', 'InputMaker', 'Bursts',
  'Parents', 'Sweep', 'Generator', 'Grower', 'Assembler', 'LaneValues', 'FloatWrites', 'FloatData', 'FpuImages',
  'RelatedData', 'Conformer', 'Preferences', 'TargetStage', 'Steering',
];

async function bundle(options: BuildOptions): Promise<OutputFile[]> {
  const { outputFiles } = await build({
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    outdir: 'dist',
    logLevel: 'warning',
    ...options,
    write: false,
  });
  return outputFiles;
}

function put(path: string, content: Uint8Array | string): void {
  const bytes = Buffer.from(content);
  if (existsSync(path) && readFileSync(path).equals(bytes)) return;
  const draft = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, bytes, { mode: bytes.toString('latin1', 0, 2) === '#!' ? 0o755 : 0o644 });
  renameSync(draft, path);
}

const [modules, commonJs, worker, core, assembler] = await Promise.all([
  bundle({
    entryPoints: PROGRAMS,
    format: 'esm',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    sourcemap: true,
  }),
  bundle({ entryPoints: COMMONJS, ...AS_COMMONJS }),
  bundle({
    entryPoints: { worker: 'src/campaign/pool/worker.ts' },
    ...AS_COMMONJS,
    plugins: [STATIC_IMPORTS],
    sourcemap: true,
  }),
  bundleCore('src/x86'),
  wabt(),
]);

put('dist/core.cjs', core.code);
put('dist/core.cjs.map', core.map);
put('dist/core.probed.json', JSON.stringify(probeCore(core)));
for (const name of ['scan', 'diff']) {
  const text = readFileSync(`src/engine/${name}.wat`, 'utf8');
  put(`dist/${name}.wasm`, assembler.parseWat(`${name}.wat`, text).toBinary({}).buffer);
}

// Every HTML report carries these two inside it.
for (const entry of ['main.ts', 'style.css']) {
  const [file] = await bundle({
    entryPoints: { 'report-page': `src/report/html/browser/${entry}` },
    platform: 'browser',
    target: ['chrome105', 'firefox110', 'safari16'],
    packages: 'bundle',
    minify: true,
    banner: { js: '/*! Includes uPlot, copyright Leon Sorokin, under the MIT licence. */' },
  });
  put(file.path, file.contents);
}

// A program's chunks are in place before it is.
const isChunk = ({ path }: OutputFile): number => Number(dirname(path).endsWith('chunks'));
for (const file of [...modules, ...commonJs].sort((a, b) => isChunk(b) - isChunk(a))) put(file.path, file.contents);
for (const { path, text } of worker) put(path, path.endsWith('.cjs') ? withClosures(text, SINGLE_IN_A_WORKER) : text);
