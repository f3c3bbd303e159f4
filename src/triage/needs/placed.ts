import { causeOf } from '../finding.js';
import type { Particulars } from './title.js';

/** The bin that a reduced mismatch is given. */
export interface Placed {
  /** Of the bin. */
  id: string;
  /** Left out, the title is made from the case. */
  title?: string;
  particulars?: Particulars;
  /** A fault in the case only shows that an operand is wrong. */
  byValue?: boolean;
}

export function idOf(label: string, key = label): string {
  return causeOf('mismatch', label, key, key).id;
}
