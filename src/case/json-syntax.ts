import { quoted } from '../platform/typed-in.js';

/** Says where and why JSON is broken. `JSON.parse` often gives no position, and lets a repeated key through. */

export interface SyntaxFault {
  offset: number;
  cause: string;
}

const BLANKS = /[ \t\r\n]*/y;
const STRING_STOP = /["\\]|[^ -\uffff]/g;
const ESCAPE = /\\(["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const WORD = /[\w.+-]+|./suy;
const LITERAL = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?)$/;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^0x/i, 'put hex in double quotes'],
  [/^['‘’“”]/, 'JSON takes straight double quotes'],
  [/^[/#]/, 'JSON has no comments; use a "note" key'],
  [/^`/, 'remove the Markdown fence'],
  [/^\ufffd/, 'a character is damaged or cut off'],
];

function matchAt(pattern: RegExp, text: string, offset: number): string {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0] ?? '';
}

/** `expected a value, found "0x10" (put hex in double quotes)`. */
export function expectedAt(wanted: string, text: string, offset: number): string {
  const found = matchAt(WORD, text, offset);
  const hint = HINTS.find(([pattern]) => pattern.test(found))?.[1];
  const shown = found === '"' ? 'a string' : quoted(found).replace(/[^\S ]/, 'an invisible character');
  return `expected ${wanted}, found ${shown}${hint ? ` (${hint})` : ''}`;
}

/** The offset after the string that opens at `start`, which is past the end of the text if it never closes. */
function skipString(text: string, start: number): number | SyntaxFault {
  let offset = start + 1;
  for (;;) {
    const stop = matchAt(STRING_STOP, text, offset);
    if (stop === '') return text.length + 1;
    offset = STRING_STOP.lastIndex - 1;
    if (stop === '"') return offset + 1;
    if (stop === '\n' || stop === '\r') return { offset, cause: 'the line ends inside a string' };
    if (stop !== '\\') return { offset, cause: `a string holds the control character ${quoted(stop)}` };
    const escaped = matchAt(ESCAPE, text, offset);
    if (escaped === '')
      return { offset, cause: `${quoted(text.slice(offset, offset + 2))} is not a JSON escape (double the backslash)` };
    offset += escaped.length;
  }
}

type Wanted = 'a value' | 'a key in double quotes' | 'a colon' | 'a comma';

/** The first fault in the text of one JSON value. Text that merely stops early has none. */
export function findSyntaxFault(text: string): SyntaxFault | undefined {
  /** The keys of each open object, and `undefined` for an open array. */
  const open: (Set<string> | undefined)[] = [];
  let wanted: Wanted = 'a value';
  let previous = '';
  for (let offset = 0; ; ) {
    offset += matchAt(BLANKS, text, offset).length;
    if (offset >= text.length) return undefined;
    const token = matchAt(WORD, text, offset);
    const keys = open.at(-1);
    const closer = keys ? '}' : ']';
    let end = offset + token.length;
    if (token === closer && previous === ',') return { offset, cause: `JSON allows no comma before ${closer}` };
    if (token === closer && (wanted === 'a comma' || previous === '{' || previous === '[')) {
      open.pop();
      wanted = 'a comma';
    } else if (token === ',' && wanted === 'a comma') wanted = keys ? 'a key in double quotes' : 'a value';
    else if (token === ':' && wanted === 'a colon') wanted = 'a value';
    else if (token === '"' && wanted !== 'a comma' && wanted !== 'a colon') {
      const after = skipString(text, offset);
      if (typeof after !== 'number') return after;
      if (after > text.length) return undefined;
      end = after;
      if (wanted === 'a key in double quotes') {
        const key: string = JSON.parse(text.slice(offset, end));
        if (keys?.has(key)) return { offset, cause: `the key ${quoted(key)} is given twice` };
        keys?.add(key);
      }
      wanted = wanted === 'a value' ? 'a comma' : 'a colon';
    } else if (wanted === 'a value' && (token === '{' || token === '[')) {
      open.push(token === '{' ? new Set() : undefined);
      if (token === '{') wanted = 'a key in double quotes';
    } else if (wanted === 'a value' && (LITERAL.test(token) || (end === text.length && /^[\w-]/.test(token)))) {
      wanted = 'a comma';
    } else return { offset, cause: expectedAt(wanted === 'a comma' ? `a comma or ${closer}` : wanted, text, offset) };
    previous = token;
    offset = end;
  }
}
