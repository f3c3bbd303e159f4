import { readFileSync } from 'node:fs';
import { hashOf } from '../platform/hash.js';
import { packageFile } from '../platform/package.js';
import { type Setup, setupKey } from '../triage/finding.js';
import { readJson, writeWhole } from './files.js';
import type { InputFolder } from './inputs.js';
import type { Layout } from './layout.js';

interface Saved {
  key: string;
  features: number[];
}

/**
 * The features of a corpus on the built-in core, which spare a resumed campaign the wait for its replay. They hold only
 * for the same build, setup and inputs, and the file may be deleted at any time.
 */
export class KnownCoverage {
  constructor(
    private readonly layout: Layout,
    private readonly setup: Setup,
    private readonly corpus: InputFolder,
  ) {}

  private key(): string {
    const build = ['core.cjs', 'worker.cjs'].map((name) => hashOf(readFileSync(packageFile('dist', name))));
    return hashOf(Buffer.from([...build, setupKey(this.setup), ...[...this.corpus.inputs.keys()].sort()].join()));
  }

  private get applies(): boolean {
    return this.setup.target === 'core' && this.setup.oracle === undefined;
  }

  read(): number[] | undefined {
    if (!this.applies) return undefined;
    const saved = readJson<Saved>(
      this.layout.file('.coverage.json'),
      (json) => json.features?.every(Number.isInteger) === true,
    );
    return typeof saved === 'object' && saved.key === this.key() ? saved.features : undefined;
  }

  write(features: number[]): void {
    if (this.applies)
      writeWhole(this.layout.file('.coverage.json'), JSON.stringify({ key: this.key(), features }), false);
  }
}
