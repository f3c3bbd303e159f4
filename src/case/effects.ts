import type { Cpu } from '../x86/cpu.js';
import type { State } from '../x86/state.js';
import type { Registers } from './case.js';

/** The x87's condition codes are followed like status flags. They take the bits of the status word, this far up. */
export const CONDITION_SHIFT = 16;
export const STATUS_FLAGS = (1 << CONDITION_SHIFT) - 1;

/** A result that the manual bounds without fixing it, in `words` words of the state. */
export interface Approximation {
  word: number;
  words: number;
  allows(observed: bigint): boolean;
  /** All that it allows, where that is a choice of values and not a range. */
  choices?(): readonly bigint[];
}

/** What one step does with the status flags and condition codes, and what else of its result is undefined. */
export interface Effects {
  reads: number;
  /** Includes the undefined ones. */
  writes: number;
  undefinedFlags: number;
  regs?: Registers;
  /** Which of its memory writes are undefined: all that it could make, the last, or the two bytes after the last. */
  memory?: 'any' | 'written' | 'padding';
  /** Undefined parts of its memory operand. */
  fields?: readonly (readonly [offset: number, length: number])[];
  approximations?: readonly Approximation[];
  /** Why two correct CPUs may differ on the step in a way that none of the above describes. */
  modelSpecific?: string;
}

/** Effects on flags alone, as nearly all steps have. Other effects come in many shapes, which V8 is slow to read. */
export class FlagEffects implements Effects {
  constructor(
    readonly reads: number,
    readonly writes: number,
    readonly undefinedFlags: number,
  ) {}
}

export const NO_EFFECTS: Effects = new FlagEffects(0, 0, 0);

/** Fits a row's effects to the step that the core just took from `before`. */
export type Refine = (effects: Effects, cpu: Cpu, before: State) => Effects;

/** `refine` is for a step that retired, and `onFault` for one that did not. */
export type Entry = readonly [
  mnemonics: RegExp,
  reads: number,
  writes: number,
  undefinedFlags: number,
  refine?: Refine,
  onFault?: Refine,
];
