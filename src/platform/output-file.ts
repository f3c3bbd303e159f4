import { closeSync, mkdirSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileError } from './errors.js';

const BUFFER_CHARACTERS = 64 << 10;

/** A text file that is written bit by bit. It is created at once, so that a bad path shows before any work is done. */
export class OutputFile {
  /** In bytes, with what is still buffered. */
  size = 0;
  private buffered = '';
  private readonly path: string;
  private readonly descriptor: number;

  constructor(path: string) {
    this.path = path;
    this.descriptor = this.attempt(() => {
      mkdirSync(dirname(path), { recursive: true });
      return openSync(path, 'w');
    });
  }

  append(text: string): void {
    this.size += Buffer.byteLength(text);
    this.buffered += text;
    if (this.buffered.length >= BUFFER_CHARACTERS) this.flush();
  }

  /** Replaces bytes that were appended earlier. */
  overwrite(position: number, text: string): void {
    this.flush();
    this.attempt(() => writeSync(this.descriptor, text, position));
  }

  close(): void {
    this.flush();
    this.attempt(() => closeSync(this.descriptor));
  }

  private flush(): void {
    const text = this.buffered;
    this.buffered = '';
    this.attempt(() => writeFileSync(this.descriptor, text));
  }

  private attempt<T>(operation: () => T): T {
    try {
      return operation();
    } catch (error) {
      throw fileError('write', this.path, error);
    }
  }
}
