import { OPCODE_KEYS, opcodeKey } from './encoding.js';
import { type Row, Rule } from './row.js';

/** The words of a link in an opcode's chain of rows. */
enum Link {
  Accepts,
  Row,
  /** The offset of the next link, or 0. */
  Next,
  Modrm,
  Size,
}

/** Finds rows by opcode. It is made of typed arrays, since following pointers here cost a tenth of a campaign's time. */
export class RowIndex {
  private readonly first = new Uint16Array(OPCODE_KEYS);
  private readonly links: Int32Array;

  constructor(private readonly rows: readonly Row[]) {
    this.links = new Int32Array(rows.reduce((count, row) => count + row.encoding.span, 1) * Link.Size);
    let at = Link.Size;
    // Each row goes to the front of its chain, so the fallbacks end up last.
    for (const fallback of [Rule.Fallback, 0]) {
      for (let index = 0; index < rows.length; index++) {
        if ((rows[index].rules & Rule.Fallback) !== fallback) continue;
        const { scheme, map, opcode, span, accepts, modrm } = rows[index].encoding;
        for (let key = opcodeKey(scheme, map, opcode), left = span; left > 0; key++, left--, at += Link.Size) {
          this.links[at + Link.Accepts] = accepts;
          this.links[at + Link.Row] = index;
          this.links[at + Link.Next] = this.first[key];
          this.links[at + Link.Modrm] = Number(modrm);
          this.first[key] = at;
        }
      }
    }
  }

  has(key: number): boolean {
    return this.first[key] !== 0;
  }

  takesModrm(key: number): boolean {
    return this.links[this.first[key] + Link.Modrm] !== 0;
  }

  find(key: number, fields: number): Row | undefined {
    const { links } = this;
    for (let at = this.first[key]; at !== 0; at = links[at + Link.Next]) {
      if ((fields & ~links[at + Link.Accepts]) === 0) return this.rows[links[at + Link.Row]];
    }
    return undefined;
  }
}
