import { compileFunction } from 'node:vm';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { type AnyNode, type Function as FunctionNode, type Node, parse } from 'acorn';
import { instrument, type Probe } from './instrument.js';
import type { Bundle } from './program.js';

export interface FileCoverage {
  /** As the source map names it. */
  file: string;
  /** How often each line on which a statement starts was run. */
  lines: Map<number, number>;
  functions: { line: number; name: string; count: number }[];
  /** `reached` says whether the statement that makes the choice was run at all. */
  branches: { line: number; reached: boolean; taken: number[] }[];
}

/** How often a piece of code was left early, by each way of leaving it. */
interface Jumps {
  returns: number;
  breaks: number;
  continues: number;
}

/** What esbuild adds to make a CommonJS module, and maps to the entry's first line. */
const EXPORT_GLUE = /^(var \w+_exports =|__export\(|module\.exports =)/;
const NO_JUMPS: Jumps = { returns: 0, breaks: 0, continues: 0 };

function sum(a: Jumps, b: Jumps): Jumps {
  return { returns: a.returns + b.returns, breaks: a.breaks + b.breaks, continues: a.continues + b.continues };
}

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value) => typeof value?.type === 'string');
}

/** esbuild writes an enum as `((Name) => { … })(Name || {})`, which is no function or branch of the source. */
function isEnum(node: AnyNode): boolean {
  if (node.type !== 'CallExpression' || node.callee.type !== 'ArrowFunctionExpression') return false;
  const [argument] = node.arguments;
  return argument?.type === 'LogicalExpression' && argument.right.type === 'ObjectExpression';
}

/** Probes stand only at functions and branches. A statement ran as often as the one before it, less the jumps. */
class Flow {
  readonly files = new Map<string, FileCoverage>();
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly map: TraceMap,
    probes: readonly Probe[],
    counters: Float64Array,
  ) {
    for (const [at, { kind, start, end }] of probes.entries()) this.counts.set(`${kind} ${start} ${end}`, counters[at]);
  }

  private countOf({ start, end }: Pick<Node, 'start' | 'end'>, kind: Probe['kind'] = 'branch'): number {
    return this.counts.get(`${kind} ${start} ${end}`) ?? 0;
  }

  private sourceOf({ loc }: Node): { coverage: FileCoverage; line: number; name: string | null } | undefined {
    const { source: file, line, name } = originalPositionFor(this.map, loc?.start ?? { line: 1, column: 0 });
    if (file === null) return undefined;
    const coverage: FileCoverage = this.files.get(file) ?? { file, lines: new Map(), functions: [], branches: [] };
    this.files.set(file, coverage);
    return { coverage, line, name };
  }

  private noteLine(node: Node, count: number): void {
    const source = this.sourceOf(node);
    source?.coverage.lines.set(source.line, Math.max(count, source.coverage.lines.get(source.line) ?? 0));
  }

  private noteBranch(node: Node, entered: number, taken: number[]): void {
    const source = this.sourceOf(node);
    const reached = entered > 0 || taken.some(Boolean);
    source?.coverage.branches.push({ line: source.line, reached, taken });
    // lcov drops a branch whose line has no count, as in the middle of a long expression.
    this.noteLine(node, Math.max(entered, Number(reached)));
  }

  private visitFunction(node: FunctionNode, parent: AnyNode | undefined): void {
    const count = this.countOf(node.body, 'function');
    const id = node.id ?? (parent && ('key' in parent ? parent.key : 'id' in parent ? parent.id : undefined));
    // The source map knows the names that the bundler had to change.
    const name = id && 'name' in id ? (this.sourceOf(id)?.name ?? id.name) : '(anonymous)';
    const source = this.sourceOf(node);
    source?.coverage.functions.push({ line: source.line, name, count });
    for (const start of [node, node.body]) this.noteLine(start, count);
    for (const inner of [...node.params, node.body]) this.visit(inner, count);
  }

  private visitSequence(statements: readonly AnyNode[], entered: number): Jumps {
    let jumps = NO_JUMPS;
    for (const statement of statements) {
      const left = jumps.returns + jumps.breaks + jumps.continues;
      jumps = sum(jumps, this.visit(statement, Math.max(0, entered - left)));
    }
    return jumps;
  }

  visit(node: AnyNode, entered: number, parent?: AnyNode): Jumps {
    const inside = (): Jumps =>
      childrenOf(node).reduce((jumps, child) => sum(jumps, this.visit(child, entered, node)), NO_JUMPS);
    if (/(?<!Block|Empty)Statement$|^VariableDeclaration$/.test(node.type)) this.noteLine(node, entered);
    switch (node.type) {
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        this.visitFunction(node, parent);
        return NO_JUMPS;
      case 'BlockStatement':
        return this.visitSequence(node.body, entered);
      case 'IfStatement':
      case 'ConditionalExpression': {
        const then = this.countOf(node.consequent);
        const otherwise =
          node.type === 'IfStatement' ? Math.max(0, entered - then) : this.countOf(node.alternate as Node);
        this.noteBranch(node, entered, [then, otherwise]);
        this.visit(node.test, entered);
        const jumps = this.visit(node.consequent, then);
        return node.alternate ? sum(jumps, this.visit(node.alternate, otherwise)) : jumps;
      }
      case 'LogicalExpression':
        this.noteBranch(node.right, entered, [this.countOf(node.right)]);
        this.visit(node.left, entered);
        return this.visit(node.right, this.countOf(node.right));
      case 'SwitchStatement': {
        const arms = node.cases.filter(({ consequent }) => consequent.length > 0);
        const taken = arms.map(({ consequent, end }) => this.countOf({ start: consequent[0].start, end }));
        this.noteBranch(node, entered, taken);
        this.visit(node.discriminant, entered);
        const jumps = arms.map(({ consequent }, arm) => this.visitSequence(consequent, taken[arm]));
        return { ...jumps.reduce(sum, NO_JUMPS), breaks: 0 };
      }
      case 'ForStatement':
      case 'ForInStatement':
      case 'ForOfStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        for (const child of childrenOf(node)) if (child !== node.body) this.visit(child, entered);
        return { ...NO_JUMPS, returns: this.visit(node.body, this.countOf(node.body)).returns };
      case 'CatchClause':
        return this.visit(node.body, this.countOf(node.body));
      case 'ReturnStatement':
      case 'ThrowStatement':
        return { ...inside(), returns: entered };
      case 'BreakStatement':
        return { ...NO_JUMPS, breaks: entered };
      case 'ContinueStatement':
        return { ...NO_JUMPS, continues: entered };
      default:
        return isEnum(node) ? NO_JUMPS : inside();
    }
  }
}

/**
 * A bundle whose every file has probes, with counters that never wrap. Counts are exact for code that, like the core,
 * steers by neither exceptions nor labels.
 */
export class CountedProgram<Exports> {
  readonly exports: Exports;
  private readonly probes: Probe[];
  private readonly counters: Float64Array;

  constructor(private readonly bundle: Bundle) {
    const { code, probes } = instrument(bundle.code, { counters: '$hits', sourceType: 'script' });
    this.probes = probes;
    this.counters = new Float64Array(probes.length);
    const module = { exports: {} as Exports };
    compileFunction(`'use strict';${code}`, ['module', '$hits'], { filename: bundle.name })(module, this.counters);
    this.exports = module.exports;
  }

  /** All that has run so far, the loading included, by source file. */
  coverage(): FileCoverage[] {
    const flow = new Flow(new TraceMap(this.bundle.map), this.probes, this.counters);
    const { code } = this.bundle;
    for (const statement of parse(code, { ecmaVersion: 'latest', locations: true }).body)
      if (!EXPORT_GLUE.test(code.slice(statement.start, statement.end))) flow.visit(statement, 1);
    return [...flow.files.values()].sort((a, b) => (a.file < b.file ? -1 : 1));
  }
}
