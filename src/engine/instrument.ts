import { type AnyNode, type Expression, parse, type Statement } from 'acorn';
import { full } from 'acorn-walk';

/** Where a probe stands in the code as it was before instrumentation. */
export interface Probe {
  /** The span of code that runs when the probe does. It is empty for the missing `else` of an `if`. */
  start: number;
  end: number;
  kind: 'function' | 'branch';
}

export interface Instrumented {
  code: string;
  probes: Probe[];
  /** The column before instrumentation of a 0-based column after it. Lines, counted from 1, do not move. */
  originalColumn(line: number, column: number): number;
}

export interface InstrumentOptions {
  /** The name of a `Uint8Array` in scope, with one counter for each probe. */
  counters: string;
  sourceType: 'module' | 'script';
}

interface Insertion {
  at: number;
  text: string;
  /** Orders insertions at one place: closers innermost first, then openers outermost first. */
  rank: number;
}

/** Collects the probes of one file. */
class Prober {
  readonly probes: Probe[] = [];
  readonly insertions: Insertion[] = [];

  constructor(private readonly counters: string) {}

  private count(start: number, end: number, kind: Probe['kind']): string {
    return `${this.counters}[${this.probes.push({ start, end, kind }) - 1}]++`;
  }

  // The walk visits children first, so a later insertion belongs to an outer node.
  private open(at: number, text: string): void {
    this.insertions.push({ at, text, rank: Number.MAX_SAFE_INTEGER - this.insertions.length });
  }

  private close(at: number, text: string): void {
    this.insertions.push({ at, text, rank: this.insertions.length });
  }

  private expression(node: Expression, kind: Probe['kind'] = 'branch'): void {
    this.open(node.start, `(${this.count(node.start, node.end, kind)},`);
    this.close(node.end, ')');
  }

  private statement(node: Statement, kind: Probe['kind'] = 'branch'): void {
    const count = this.count(node.start, node.end, kind);
    if (node.type === 'BlockStatement') {
      const directive = node.body.findLast((inner) => inner.type === 'ExpressionStatement' && inner.directive);
      this.open(directive?.end ?? node.start + 1, `;${count};`);
    } else {
      this.open(node.start, `{${count};`);
      this.close(node.end, '}');
    }
  }

  visit(node: AnyNode): void {
    switch (node.type) {
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        if (node.body.type === 'BlockStatement') this.statement(node.body, 'function');
        else this.expression(node.body, 'function');
        break;
      case 'IfStatement':
        this.statement(node.consequent);
        if (!node.alternate) this.close(node.end, `else{${this.count(node.end, node.end, 'branch')}}`);
        else if (node.alternate.type !== 'IfStatement') this.statement(node.alternate);
        break;
      case 'ForStatement':
      case 'ForInStatement':
      case 'ForOfStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
      case 'CatchClause':
        this.statement(node.body);
        break;
      case 'SwitchStatement':
        for (const { consequent, end } of node.cases) {
          if (consequent.length > 0)
            this.open(consequent[0].start, `${this.count(consequent[0].start, end, 'branch')};`);
        }
        break;
      case 'ConditionalExpression':
        this.expression(node.consequent);
        this.expression(node.alternate);
        break;
      case 'LogicalExpression':
        this.expression(node.right);
        break;
    }
  }
}

function columnMapper(code: string, insertions: readonly Insertion[]): Instrumented['originalColumn'] {
  return (line, column) => {
    let lineStart = 0;
    for (let passed = 1; passed < line; passed++) lineStart = code.indexOf('\n', lineStart) + 1;
    let original = column;
    for (const { at, text } of insertions) {
      if (at < lineStart) continue;
      if (at - lineStart >= original) break;
      original = Math.max(at - lineStart, original - text.length);
    }
    return original;
  };
}

/** Puts a counter on each function and each side of each branch of a JavaScript file. */
export function instrument(code: string, { counters, sourceType }: InstrumentOptions): Instrumented {
  const tree = parse(code, { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true });
  const prober = new Prober(counters);
  full(tree, (node) => prober.visit(node));
  const insertions = prober.insertions.sort((a, b) => a.at - b.at || a.rank - b.rank);
  let output = '';
  let copied = 0;
  for (const { at, text } of insertions) {
    output += code.slice(copied, at) + text;
    copied = at;
  }
  return { code: output + code.slice(copied), probes: prober.probes, originalColumn: columnMapper(code, insertions) };
}
