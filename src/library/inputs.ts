import type { Case } from '../case/case.js';
import { caseOfState } from '../case/machine.js';
import { lower } from '../harness/lower.js';
import { Referee } from '../harness/referee.js';
import { encodeInput as encodeParts, parseInput, partsOfState, writeOf } from '../input/encode.js';
import { MAX_ABSENT_PAGES, Tag } from '../input/format.js';
import { Loader } from '../input/load.js';
import { OP_NAMES, type OpName } from '../x86/ops.js';
import { newState } from '../x86/state.js';
import { readWide } from '../x86/wide.js';
import { Arguments } from './arguments.js';
import type { Start } from './start.js';
import { START_KEYS, stateOf } from './state.js';
import { withReference } from './with-reference.js';

/** What a compact input holds. */
export interface Input extends Required<Start> {
  /** Code, data and port values, in the order in which a run first needs them. */
  stream: Uint8Array;
  /** The addresses of up to eight pages whose use is a page fault. */
  absentPages: bigint[];
  /** Ops that are withheld from the core. */
  without: OpName[];
  /** Whether a byte of the stream picks success, refusal or a fault before each op. */
  failingOps: boolean;
}

/** Any bytes load. The state is the one that a run starts in, after the repair of what the architecture rules out. */
export function loadInput(bytes: Uint8Array): Input {
  new Arguments('loadInput').bytes('bytes', bytes);
  const loader = new Loader(newState());
  loader.load(bytes, bytes.length);
  const { mode, cpl, initial } = caseOfState(loader.state, [], [], 0);
  const { withheld, failingOps } = parseInput(bytes).options;
  return {
    mode,
    cpl,
    regs: initial.regs,
    segs: initial.segs,
    stream: new Uint8Array(bytes.subarray(loader.streamStart)),
    absentPages: Array.from({ length: loader.absentCount }, (_, page) => readWide(loader.absentPages, page * 2)),
    without: withheld,
    failingOps,
  };
}

/** The compact form of an input. What is left out is empty, on a 64-bit machine at ring 0. */
export function encodeInput(input: Partial<Input>): Uint8Array {
  const check = new Arguments('encodeInput');
  check.keys('the input', input, [...START_KEYS, 'stream', 'absentPages', 'without', 'failingOps']);
  const { stream = new Uint8Array(0), absentPages = [], without = [], failingOps = false } = input;
  const { options, writes } = partsOfState(stateOf(check, input), check.bytes('stream', stream));
  check.integer('the number of absentPages', check.list('absentPages', absentPages).length, 0, MAX_ABSENT_PAGES);
  const pages = absentPages.map((page) => writeOf(Tag.AbsentPage, check.bigint('each of absentPages', page)));
  const withheld = check.list('without', without).map((op) => check.choice('each of without', op, OP_NAMES));
  return encodeParts({ options: { ...options, withheld, failingOps }, writes: [...writes, ...pages], stream });
}

/** Runs an input on the core, and gives the same situation as a case. It has a `final` if the core got to an end. */
export function caseOfInput(bytes: Uint8Array): Case {
  const referee = new Referee();
  return withReference(referee.run(referee.lift(new Arguments('caseOfInput').bytes('bytes', bytes))));
}

/** The input that runs as the case does, to seed a campaign with. */
export function inputOfCase(testCase: Case): Uint8Array {
  new Arguments('inputOfCase').testCase(testCase);
  return lower(testCase);
}
