import { suggestion } from '../../platform/text.js';
import { quoted } from '../../platform/typed-in.js';
import { arrayAt, countAt, fieldError, isObject, type JsonObject, objectAt, textAt } from '../json-values.js';
import {
  HLT,
  REGISTERS_32,
  type SuiteRegister,
  type SuiteState,
  type SuiteTest,
  UNSUPPORTED_SUITE,
} from './suite-test.js';

/** Reads the JSON form of SingleStepTests. */

/** The 8086 family's suites have wider rows of cycles, and no closing `hlt`. */
const CYCLE_COLUMNS = 8;

const REGISTER_NAMED = new Map<string, SuiteRegister>(
  REGISTERS_32.flatMap((name) =>
    (/^([a-d]x|.[ip]|flags)$/.test(name) ? [name, `e${name}`] : [name]).map((typed) => [typed, name]),
  ),
);

/** The suite's tests have no `mode`, and list their bytes as numbers. */
export function isSuiteTest(json: unknown): json is JsonObject {
  return isObject(json) && Array.isArray(json.bytes) && !('mode' in json) && isObject(json.initial);
}

function parseState(json: unknown, field: string): SuiteState {
  const { regs, ram } = objectAt(json, field);
  const state: SuiteState = { regs: {}, ram: new Map() };
  for (const [typed, value] of Object.entries(objectAt(regs ?? {}, `${field}.regs`))) {
    const name = REGISTER_NAMED.get(typed);
    if (!name) {
      throw fieldError(`${field}.regs`, `unknown register ${quoted(typed)}${suggestion(typed, REGISTER_NAMED.keys())}`);
    }
    state.regs[name] = countAt(value, `${field}.regs.${typed}`, 0, 0xffffffff);
  }
  const place = `${field}.ram`;
  for (const entry of arrayAt(ram, place)) {
    const [address, byte] = arrayAt(entry, place);
    state.ram.set(countAt(address, place, 0, 0xffffffff), countAt(byte, place, 0, 0xff));
  }
  return state;
}

/** `position` is the test's place in its file, for one that carries no index. */
export function parseSuiteTest(json: JsonObject, position: number): SuiteTest {
  const bytes = Uint8Array.from(arrayAt(json.bytes, 'bytes'), (byte) => countAt(byte, 'bytes', 0, 0xff));
  const [cycle] = arrayAt(json.cycles, 'cycles');
  if (!bytes.includes(HLT) || (Array.isArray(cycle) && cycle.length > CYCLE_COLUMNS)) {
    throw fieldError('', `this looks like a test for the 8086 family, and ${UNSUPPORTED_SUITE}`);
  }
  const exception = json.exception ?? undefined;
  return {
    cpu: 'eip' in objectAt(objectAt(json.initial, 'initial').regs, 'initial.regs') ? '386' : '286',
    index: countAt(json.idx ?? position, 'idx', 0, 0xffffffff),
    name: textAt(json.name ?? '', 'name'),
    bytes,
    initial: parseState(json.initial, 'initial'),
    final: parseState(json.final, 'final'),
    defined: {},
    vector:
      exception === undefined
        ? undefined
        : countAt(objectAt(exception, 'exception').number, 'exception.number', 0, 0xff),
    hash: json.hash === undefined ? undefined : textAt(json.hash, 'hash').toLowerCase(),
  };
}
