import { parseStack, type Thrown } from '../../engine/stack.js';

/** Reads the report that Python or Node prints for an uncaught exception, so that such crashes differ by place. */

const PYTHON_START = 'Traceback (most recent call last):';
const PYTHON_FRAME = /^ +File "(.+)", line (\d+), in (.+)$/gm;
const PYTHON_ERROR = /^([\w.]+)(?:: (.*))?$/m;
const NODE_ERROR = /^(\w*Error)(?: \[\w+\])?: (.*)\n(?= +at )/m;

export function scriptCrash(log: string): Thrown | undefined {
  const start = log.lastIndexOf(PYTHON_START);
  const report = log.slice(Math.max(start, 0));
  const found = (start >= 0 ? PYTHON_ERROR : NODE_ERROR).exec(report);
  if (!found) return undefined;
  const frames =
    start >= 0
      ? [...report.matchAll(PYTHON_FRAME)]
          .map(([, file, line, name]) => ({ function: name, file, line: Number(line) }))
          .reverse()
      : parseStack(report.slice(found.index))
          .filter(({ file }) => !file.startsWith('node:'))
          .map(({ column: _, ...frame }) => frame);
  return { error: found[1], message: found[2] ?? '', frames };
}
