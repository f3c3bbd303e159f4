import { MODE_NAMES, SEGMENT_NAMES } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import {
  REGISTER_BY_NAME,
  REGISTERS,
  type RegisterName,
  readRegister,
  readSegment,
  type Segment,
  writeRegister,
  writeSegment,
} from '../x86/registers.js';
import { modeOf, newState, type State, segmentWord, Word } from '../x86/state.js';
import type { AddressRange, Case, RamRun, Registers, Segments } from './case.js';

/** Converts between a case's named overrides and a whole machine state. */

export interface Overrides {
  regs: Registers;
  segs: Segments;
}

export function applyOverrides(state: State, { regs, segs }: Overrides): State {
  for (const name in regs) {
    const value = regs[name as RegisterName];
    if (value !== undefined) writeRegister(state, REGISTER_BY_NAME[name as RegisterName], value);
  }
  for (let seg = 0; seg < SEGMENT_NAMES.length; seg++) {
    const fields = segs[SEGMENT_NAMES[seg]];
    if (fields) writeSegment(state, seg, { ...readSegment(state, seg), ...fields });
  }
  return state;
}

/** The complete state in which a case starts. */
export function initialState(testCase: Case, into: State = newState()): State {
  into.set(startingMachine(MODE_NAMES.indexOf(testCase.mode), testCase.cpl));
  return applyOverrides(into, testCase.initial);
}

function wordsDiffer(a: State, b: State, word: number, count: number): boolean {
  for (let at = word; at < word + count; at++) if (a[at] !== b[at]) return true;
  return false;
}

function changedFields(before: Segment, after: Segment): Partial<Segment> {
  const fields: Partial<Segment> = {};
  if (before.selector !== after.selector) fields.selector = after.selector;
  if (before.base !== after.base) fields.base = after.base;
  if (before.limit !== after.limit) fields.limit = after.limit;
  if (before.attr !== after.attr) fields.attr = after.attr;
  return fields;
}

/** The overrides that turn `before` into `after`. */
export function changesBetween(before: State, after: State): Overrides {
  const regs: Registers = {};
  const segs: Segments = {};
  for (const register of REGISTERS) {
    if (wordsDiffer(before, after, register.word, register.words)) regs[register.name] = readRegister(after, register);
  }
  for (let seg = 0; seg < SEGMENT_NAMES.length; seg++) {
    if (!wordsDiffer(before, after, segmentWord(seg), 4)) continue;
    segs[SEGMENT_NAMES[seg]] = changedFields(readSegment(before, seg), readSegment(after, seg));
  }
  return { regs, segs };
}

/** A nameless case that starts in `state`. */
export function caseOfState(state: State, ram: RamRun[], absent: AddressRange[], steps: number): Case {
  const mode = modeOf(state);
  const cpl = state[Word.Cpl];
  const { regs, segs } = changesBetween(startingMachine(mode, cpl), state);
  return { name: '', mode: MODE_NAMES[mode], cpl, initial: { regs, segs, ram, absent }, steps };
}
