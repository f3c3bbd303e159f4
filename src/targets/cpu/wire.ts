import { type FlatCase, NONE } from '../../case/flat.js';
import type { FlatCases } from '../../case/flat-cases.js';
import { FinalField } from '../../case/packed.js';
import { Cr4, Efer, hasErrorCode, Vector } from '../../x86/architecture.js';
import { newState, Word } from '../../x86/state.js';
import { CONTROL_STATE } from './eligible.js';

/** The messages of `helper/protocol.c`, whose requests and replies are packed cases and results. */

export const MISSING_EXTENSION = 'extension that the host lacks';
export const UNFIT_BLOCK = 'block that cannot be checked before it runs';
export const STALE_CODE = 'stale code';
export const NEEDS_RESTART = 'the guest needs a fresh process';
export const TOO_MUCH_MEMORY = 'too much memory';

/** By the helper's `Status`, from 1. */
const SKIP_REASONS = [
  'instruction outside the allow-list',
  MISSING_EXTENSION,
  'address that the host cannot map',
  'absent range that is not page-aligned',
  TOO_MUCH_MEMORY,
  'flags that ring 3 cannot set',
  'string instruction that overwrites itself',
  'rip that the host cannot reach',
  'fs or gs base that the host cannot set',
  'alignment check that Linux forces',
  CONTROL_STATE,
  'fcw or fsw that no x87 can hold',
  'xsave components that the case lacks',
  'instruction that is cut off or too long',
  'bytes that could be read as a system call',
  'flags or floating-point state that the translator cannot hold',
  'MMX registers that the translator keeps apart from the x87',
  'state that the translator loses at a fault',
  UNFIT_BLOCK,
  STALE_CODE,
  NEEDS_RESTART,
];

export const MAX_REQUEST_BYTES = 0x80000;

enum PageFault {
  Write = 1 << 1,
  User = 1 << 2,
  Fetch = 1 << 4,
}

const scratch = newState();

function pageFaultError(flat: FlatCase, error: number): number {
  const state = flat.state(scratch);
  // Linux claims that kernel addresses are present, and always has the no-execute bit that makes fetches show.
  const noExecute = state[Word.Efer] & Efer.NoExecute && state[Word.Cr4] & Cr4.Pae;
  const fetch = noExecute || state[Word.Cr4] & Cr4.Smep ? PageFault.Fetch : 0;
  return error & (PageFault.Write | PageFault.User | fetch);
}

/** Whether all of the message at word `start` has arrived. */
export function hasArrived(words: Int32Array, start: number): boolean {
  return start < words.length && words[start] > 0 && words[start] <= (words.length - start) * 4;
}

/** Makes a packed result of the reply to the case at `index`, or returns why that was skipped. */
export function readReply(words: Int32Array, start: number, cases: FlatCases, index: number): string | undefined {
  const status = words[start + FinalField.Status];
  if (status !== 0) return SKIP_REASONS[status - 1];
  const vector = words[start + FinalField.Vector];
  const error = vector !== NONE && hasErrorCode(vector) ? words[start + FinalField.Error] : NONE;
  words[start + FinalField.Error] = vector === Vector.PageFault ? pageFaultError(cases.at(index), error) : error;
  return undefined;
}

export interface Greeting {
  /** The narrowest code that it runs. */
  bits: number;
  /** What a guest has found its translator to support. */
  abilities: string[];
  vendorId: string;
  name: string;
  extensions: string[];
}

export function readGreeting(message: Buffer): Greeting {
  const [first, vendorId, name, extensions] = message.toString('latin1', 8).replaceAll('\0', '').split('\n');
  const [bits, ...abilities] = first.split(' ');
  return {
    bits: Number(bits),
    abilities,
    vendorId,
    name: name.trim().replace(/ +/g, ' '),
    extensions: extensions.trim().split(' '),
  };
}
