import { applyOverrides } from '../case/machine.js';
import { MODE_NAMES, SEGMENT_NAMES, type SegmentName } from '../x86/architecture.js';
import { startingMachine } from '../x86/machines.js';
import {
  BASIC_REGISTERS,
  REGISTERS,
  type RegisterName,
  readRegister,
  readSegment,
  type Segment,
  writeRegister,
  writeSegment,
} from '../x86/registers.js';
import type { State } from '../x86/state.js';
import { readWide } from '../x86/wide.js';
import { mmWord } from '../x86/x87-stack.js';
import { Arguments } from './arguments.js';
import type { Start } from './start.js';

/** The core's state as the library shows it: by name, and in `bigint`. */

export const START_KEYS = ['mode', 'cpl', 'regs', 'segs'] as const;
const SEGMENT_FIELDS = ['selector', 'base', 'limit', 'attr'] as const;

export function stateOf(check: Arguments, { mode = 'long64', cpl = 0, regs = {}, segs = {} }: Start): State {
  check.choice('mode', mode, MODE_NAMES);
  check.integer('cpl', cpl, 0, 3);
  check.overrides('', regs, segs);
  return applyOverrides(startingMachine(MODE_NAMES.indexOf(mode), cpl).slice(), { regs, segs });
}

type Accessor = readonly [string, PropertyDescriptor];

export type MmxName = `mm${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7}`;

/** Sealed, so that assigning to a misspelt name throws. */
function view<View>(accessors: Accessor[]): View {
  const properties = accessors.map(([name, accessor]) => [name, { enumerable: true, ...accessor }]);
  const object = Object.defineProperties({}, Object.fromEntries(properties));
  Object.defineProperty(object, Symbol.for('nodejs.util.inspect.custom'), { value: () => ({ ...object }) });
  return Object.seal(object) as View;
}

const check = new Arguments('Emulator');

/** Without `floatingPoint` it has none of the x87's registers and no upper halves. */
export function registersOf(state: State, floatingPoint: boolean): Record<RegisterName | MmxName, bigint> {
  const accessors = (floatingPoint ? REGISTERS : BASIC_REGISTERS).map((register): Accessor => {
    const what = `regs.${register.name}`;
    const set = (value: unknown): void => writeRegister(state, register, check.bigint(what, value, 256));
    return [register.name, { get: () => readRegister(state, register), set }];
  });
  for (let index = 0; floatingPoint && index < 8; index++)
    accessors.push([`mm${index}`, { get: () => readWide(state, mmWord(state, index)), enumerable: false }]);
  return view(accessors);
}

function segmentOf(state: State, seg: number): Segment {
  return view(
    SEGMENT_FIELDS.map((field) => {
      const set = (value: unknown): void => {
        check.segmentField(`segs.${SEGMENT_NAMES[seg]}.${field}`, field, value);
        writeSegment(state, seg, { ...readSegment(state, seg), [field]: value });
      };
      return [field, { get: () => readSegment(state, seg)[field], set }];
    }),
  );
}

export function segmentsOf(state: State): Record<SegmentName, Segment> {
  return view(
    SEGMENT_NAMES.map((name, seg) => {
      const segment = segmentOf(state, seg);
      const set = (fields: Segment): void => {
        check.overrides('', {}, { [name]: fields });
        Object.assign(segment, fields);
      };
      return [name, { get: () => segment, set }];
    }),
  );
}
