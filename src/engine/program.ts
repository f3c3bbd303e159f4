import { compileFunction } from 'node:vm';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import type { ComparisonLog } from './comparison-log.js';
import { Edges } from './edges.js';
import { type Density, type Instrumented, instrument } from './instrument.js';
import { type CallSite, EndlessLoop, type Frame } from './stack.js';

/** A CommonJS bundle without imports, as esbuild writes it, and its source map. */
export interface Bundle {
  /** The name that its frames carry. */
  name: string;
  code: string;
  map: string;
}

/** The code of a bundle with its probes in, and how many they are. */
export interface Probed {
  code: string;
  edges: number;
}

type DensityOf = (file: string) => Density;

const LOOP_TURNS = 50_000;
/** esbuild starts the code of each source file with its path. */
const FILE_MARK = /^\/\/ (\S.*\.[cm]?[jt]s)$/gm;

function endlessLoop(): never {
  throw new EndlessLoop(`a loop turned ${LOOP_TURNS} times`);
}

function byOffset(code: string, densityOf: DensityOf): (offset: number) => Density {
  const densities = new Uint8Array(code.length);
  for (const { index, 1: file } of code.matchAll(FILE_MARK)) densities.fill(densityOf(file), index);
  return (offset) => densities[offset];
}

export function probe({ code }: Bundle, densityOf: DensityOf, comparisons?: ComparisonLog): Instrumented {
  return instrument(code, {
    counters: '$hits',
    comparisons: comparisons && '$comparisons',
    sourceType: 'script',
    densityAt: byOffset(code, densityOf),
    loopLimit: { turns: LOOP_TURNS, handler: '$endless' },
  });
}

export function probedOf({ code, probes }: Instrumented): Probed {
  return { code, edges: probes.length };
}

/** A bundle that runs with probes. */
export class Program<Exports> {
  readonly exports: Exports;
  readonly edges: Edges;
  /** 1 for each edge that ran while the bundle was loading, such as a function that builds a table. */
  readonly ranAtLoad: Uint8Array;
  private map: TraceMap | undefined;
  private instrumented: Instrumented | undefined;

  /** `ahead` is what an earlier `probe` made of the same arguments, which spares the parsing. */
  constructor(
    readonly bundle: Bundle,
    private readonly densityOf: DensityOf,
    private readonly comparisons?: ComparisonLog,
    ahead?: Probed,
  ) {
    const { code, edges } = ahead ?? probedOf(this.probing());
    this.edges = new Edges(edges);
    const module = { exports: {} as Exports };
    // V8 folds a constant, but not a parameter, into the code that it optimises.
    const body = `'use strict';const $hits=$counters;\n${code}`;
    const load = compileFunction(body, ['module', '$counters', '$endless', '$comparisons'], {
      filename: bundle.name,
      lineOffset: -1,
    });
    load(module, this.edges.counters, endlessLoop, comparisons);
    this.exports = module.exports;
    this.ranAtLoad = this.edges.counters.map((count) => Math.sign(count));
    this.edges.counters.fill(0);
  }

  private probing(): Instrumented {
    this.instrumented ??= probe(this.bundle, this.densityOf, this.comparisons);
    return this.instrumented;
  }

  /** The source position of a line (from 1) and column (from 0) of the bundle before instrumentation. */
  sourceOf(line: number, column: number): { file: string; line: number } | undefined {
    this.map ??= new TraceMap(this.bundle.map);
    const position = originalPositionFor(this.map, { line, column });
    return position.source === null ? undefined : { file: position.source, line: position.line };
  }

  /** Maps a frame of this program back to its source, and leaves out all others. */
  readonly sources = (site: CallSite): Frame | undefined => {
    if (site.file !== this.bundle.name) return undefined;
    return {
      // The receiver's type depends on the caller, and the file says enough. A handler without a name shows as `run`.
      function: site.function.replace(/^.*\./, '').replace(/^run$/, '<anonymous>'),
      ...this.sourceOf(site.line, this.probing().originalColumn(site.line, site.column)),
    };
  };
}
