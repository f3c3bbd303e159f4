import { Attr, dplOf } from './architecture.js';
import { U64 } from './u64.js';

/** An entry of the GDT or LDT, with the selector that named it. */
export class Descriptor {
  selector = 0;
  /** The first eight bytes. */
  readonly raw = new U64();
  /** The next eight, of a system descriptor in long mode. */
  readonly upper = new U64();

  get rpl(): number {
    return this.selector & 3;
  }

  get attr(): number {
    return ((this.raw.hi >> 8) & 0xff) | ((this.raw.hi >> 12) & 0xf00);
  }

  get dpl(): number {
    return dplOf(this.attr);
  }

  get present(): boolean {
    return (this.attr & Attr.Present) !== 0;
  }

  /** A `SystemType`, or above 15 for code and data. */
  get type(): number {
    return this.attr & (Attr.NotSystem | Attr.Type);
  }

  /** In bytes, as a signed word. */
  get limit(): number {
    const units = (this.raw.lo & 0xffff) | (this.raw.hi & 0xf0000);
    return this.attr & Attr.Granular ? (units << 12) | 0xfff : units;
  }

  get base(): number {
    return (this.raw.lo >>> 16) | ((this.raw.hi & 0xff) << 16) | (this.raw.hi & 0xff000000);
  }
}

export function isNull(selector: number): boolean {
  return (selector & 0xfffc) === 0;
}

export function isCode(attr: number): boolean {
  return (attr & (Attr.NotSystem | Attr.Code)) === (Attr.NotSystem | Attr.Code);
}

export function isConforming(attr: number): boolean {
  return isCode(attr) && (attr & Attr.DownOrConforming) !== 0;
}

export function isReadable(attr: number): boolean {
  return (attr & Attr.NotSystem) !== 0 && (attr & (Attr.Code | Attr.ReadWrite)) !== Attr.Code;
}

export function isWritable(attr: number): boolean {
  return (attr & (Attr.NotSystem | Attr.Code | Attr.ReadWrite)) === (Attr.NotSystem | Attr.ReadWrite);
}
