import { expectedAt, findSyntaxFault } from './json-syntax.js';
import { FileFault, MAX_CASE_SIZE, type Peeked, TOO_LARGE } from './read-bytes.js';
import { encodingOf } from './sniff.js';

/** Streams the objects of a JSON text, whether they come one a line, pretty-printed or in an array. */

export const MAX_DEPTH = 64;

export interface JsonRecord {
  json: unknown;
  /** The line on which it starts. */
  line: number;
}

enum Char {
  LineFeed = 0x0a,
  Return = 0x0d,
  Quote = 0x22,
  Colon = 0x3a,
  OpenArray = 0x5b,
  Backslash = 0x5c,
  CloseArray = 0x5d,
  OpenObject = 0x7b,
  CloseObject = 0x7d,
}

/** Between objects. `\s` includes the byte-order marks that joining two files leaves behind. */
const SEPARATOR = /[\s,]/;

function countKeys(json: unknown): number {
  if (typeof json !== 'object' || json === null) return 0;
  let count = 0;
  if (Array.isArray(json)) for (const item of json) count += countKeys(item);
  else for (const key in json) count += 1 + countKeys((json as Record<string, unknown>)[key]);
  return count;
}

/** Finds where each object ends, looking at every character once. `JSON.parse` does the rest. */
class Splitter {
  line = 1;
  private afterReturn = false;
  private inArray = false;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private colons = 0;
  private startLine = 1;
  /** The open object's text so far. */
  private pending = '';

  *feed(text: string): Generator<JsonRecord> {
    for (let at = 0; at < text.length; ) {
      if (this.depth === 0 && text.charCodeAt(at) !== Char.OpenObject) {
        this.passSeparator(text, at++);
        continue;
      }
      if (this.depth === 0) [this.startLine, this.colons] = [this.line, 0];
      const end = this.scanObject(text, at);
      this.pending += text.slice(at, end);
      at = end;
      if (this.pending.length > MAX_CASE_SIZE) throw this.fault(`the case ${TOO_LARGE}`);
      if (this.depth > MAX_DEPTH) throw this.fault(`the case nests deeper than ${MAX_DEPTH} levels`);
      if (this.depth === 0) yield this.takeRecord();
    }
  }

  finish(): void {
    if (this.depth > 0) throw this.fault('the file ends in the middle of a case');
    if (this.inArray) throw new FileFault('the file ends before the ] of its array', this.line);
  }

  private passSeparator(text: string, at: number): void {
    const code = text.charCodeAt(at);
    if (code === Char.Return || (code === Char.LineFeed && !this.afterReturn)) this.line++;
    else if (code === (this.inArray ? Char.CloseArray : Char.OpenArray)) this.inArray = !this.inArray;
    else if (!SEPARATOR.test(text[at])) throw new FileFault(expectedAt('the { of a case', text, at), this.line);
    this.afterReturn = code === Char.Return;
  }

  /** Scans to the end of the object or of the text, and returns that offset. */
  private scanObject(text: string, start: number): number {
    let { depth, inString, escaped, colons, afterReturn } = this;
    let at = start;
    while (at < text.length) {
      const code = text.charCodeAt(at++);
      if (inString) {
        if (escaped) escaped = false;
        else if (code === Char.Quote) inString = false;
        else if (code === Char.Backslash) escaped = true;
        continue;
      }
      if (code === Char.Return || (code === Char.LineFeed && !afterReturn)) this.line++;
      afterReturn = code === Char.Return;
      if (code === Char.Quote) inString = true;
      else if (code === Char.Colon) colons++;
      else if (code === Char.OpenObject || code === Char.OpenArray) {
        if (++depth > MAX_DEPTH) break;
      } else if ((code === Char.CloseObject || code === Char.CloseArray) && --depth === 0) break;
    }
    this.depth = depth;
    this.inString = inString;
    this.escaped = escaped;
    this.colons = colons;
    this.afterReturn = afterReturn;
    return at;
  }

  private takeRecord(): JsonRecord {
    let json: unknown;
    try {
      json = JSON.parse(this.pending);
    } catch {
      throw this.fault('the case is not valid JSON');
    }
    // Each key has one colon, so a shortfall means that `JSON.parse` dropped a repeated key.
    if (countKeys(json) !== this.colons) throw this.fault('a key is given twice');
    this.pending = '';
    return { json, line: this.startLine };
  }

  /** A slip early in an object shows only later, as an object that never ends. So look for the slip first. */
  private fault(symptom: string): FileFault {
    const slip = findSyntaxFault(this.pending);
    if (!slip) return new FileFault(symptom, this.startLine);
    const linesDown = this.pending.slice(0, slip.offset).match(/\r\n?|\n/g)?.length ?? 0;
    const where = linesDown > 0 ? `, in the case that starts on line ${this.startLine}` : '';
    return new FileFault(slip.cause + where, this.startLine + linesDown);
  }
}

function decodes(strict: InstanceType<typeof TextDecoder>, piece: Uint8Array): boolean {
  try {
    strict.decode(piece, { stream: true });
    return true;
  } catch {
    return false;
  }
}

export async function* readJson({ head, pieces }: Peeked): AsyncGenerator<JsonRecord> {
  const encoding = encodingOf(head);
  if (encoding === 'utf-32') throw new FileFault('the text is UTF-32 (save it as UTF-8)');
  // The strict decoder knows that a byte is wrong, and the lenient one shows where.
  const strict = new TextDecoder(encoding, { fatal: true });
  const lenient = new TextDecoder(encoding);
  const splitter = new Splitter();
  for await (const piece of pieces) {
    const text = lenient.decode(piece, { stream: true });
    const sound = decodes(strict, piece);
    for (const record of splitter.feed(sound ? text : text.slice(0, text.indexOf('\ufffd')))) yield record;
    if (!sound) throw new FileFault(`the text is not ${encoding.toUpperCase()} (save it as UTF-8)`, splitter.line);
  }
  yield* splitter.feed(lenient.decode());
  splitter.finish();
}
