import { mix, type Random } from '../engine/random.js';
import { colourings } from './colourings.js';
import { type Edit, OperandPlaces } from './operand-places.js';

/** An input that is worth a run. */
export interface Hint {
  input: Uint8Array;
  traced: boolean;
  /** It is an input of the search's own, and not one made from a trace. */
  original?: boolean;
  /** The edit that made it, and how many in a row led to it. */
  after?: { edit: Edit; depth: number; constant: boolean };
}

/** What is known of a value that an operand was compared with. */
interface Wanted {
  /** The target says that it is a constant of its program. */
  constant: boolean;
  /** The traces that showed it. A constant comes again, and a mere result seldom does. */
  sightings: number;
  lastTrace: number;
  lastPartner: number;
  /** The different operands that it met, and how many of those were clearly found in their input. */
  partners: number;
  placed: number;
  /** The same for operands that were too short, which may have come from a form that cannot hold the value. */
  placedShort: number;
  colourings: number;
}

const SAMPLE_ONE_IN = 64;
/** Hints get one run for this many of the search's own, and their searching is paid for from the same credit. */
const RUNS_A_HINT = 3;
const MOST_CREDIT = 512;
const PAIRS_A_RUN = 64;
const SCANNED_BYTES_A_RUN = 256;
/** Of a trace's comparisons without a constant, about this many are looked at, on average. */
const OTHER_PAIRS = 8;
const SCANS_A_TRACE = 24;
/** Of the values that a trace is the first to show. */
const GUESSES_A_TRACE = 2;
/** After this many of each, a value gets another ever more rarely, so that the count grows as a logarithm. */
const ALLOWED = { constantScans: 256, scans: 48, byteScans: 2, constantPlacings: 96, placings: 6, blindPlacings: 2 };
/** The inputs that are coloured for the sake of a constant, and of any other value. */
const MOST_COLOURINGS = 96;
const FEW_COLOURINGS = 3;
const SHORT_BITS = 6n;
const PLACES = 3;
/** Clear placings after which a value no longer has inputs coloured ahead of others. */
const SURE = 3;
const HALVES = 4;
/** Four words make a vector register. */
const LONGEST_CHAIN = 4;
const QUEUE = 2048;
const REMEMBERED = 1 << 15;

/** A map that forgets what has not been asked for in a while. */
class Recent<Value> {
  private young = new Map<number, Value>();
  private old = new Map<number, Value>();

  get(key: number): Value | undefined {
    const young = this.young.get(key);
    if (young !== undefined) return young;
    const old = this.old.get(key);
    if (old !== undefined) this.set(key, old);
    return old;
  }

  set(key: number, value: Value): void {
    if (this.young.size === REMEMBERED) [this.old, this.young] = [this.young, new Map()];
    this.young.set(key, value);
  }
}

/** 31 bits, which V8 keeps without a box. */
function keyOf(a: number, b: number): number {
  return mix(mix(a) + b) >> 1;
}

/** Only the comparisons with a constant, and the pairs that mark them. */
function withConstants(operands: BigUint64Array): BigUint64Array {
  const words = new Int32Array(operands.buffer, operands.byteOffset, operands.length * 2);
  const kept: number[] = [];
  for (let at = 4; at < words.length; at += 4) {
    if (words[at] !== words[at + 2] || words[at + 1] !== words[at + 3]) continue;
    for (let word = at - 4; word < at + 4; word++) kept.push(words[word]);
  }
  return new BigUint64Array(Int32Array.from(kept).buffer);
}

/** One traced run. An operand's index gives that of the other side by `^ 1`. */
interface Trace {
  operands: BigUint64Array;
  words: Int32Array;
  keys: number[];
  wanted: Wanted[];
  places: OperandPlaces;
  length: number;
}

/** Comparison feedback: where an input held one side of a comparison in the target, it tries the other side there. */
export class Hints {
  private readonly wanted = new Recent<Wanted>();
  private readonly tried = new Recent<true>();
  /** In order of priority: for constants, inputs to trace, for other values that came again, and guesses. */
  private readonly likely: Hint[] = [];
  private readonly untraced: Hint[] = [];
  private readonly plausible: Hint[] = [];
  private readonly guesses: Hint[] = [];
  private credit = 0;
  private traces = 0;

  constructor(private readonly random: Random) {}

  /** It has more to do than its share of the runs pays for, and learns nothing meanwhile. */
  get isOverdrawn(): boolean {
    return this.credit < -MOST_CREDIT;
  }

  /** Counts a run, and says whether to trace it. */
  wantsTrace(isNew: boolean, hint?: Hint): boolean {
    if (hint) return isNew || hint.traced;
    this.credit = Math.min(MOST_CREDIT, this.credit + 1 / RUNS_A_HINT);
    return !this.isOverdrawn && (isNew || this.random.oneIn(SAMPLE_ONE_IN));
  }

  /** For an input that turned out to be new after it had run untraced. */
  traceLater(input: Uint8Array): void {
    if (this.traces > 0) this.queue(this.untraced, { input, traced: true, original: true });
  }

  next(): Hint | undefined {
    if (this.credit < 1) return undefined;
    const hint = this.likely.pop() ?? this.untraced.pop() ?? this.plausible.pop() ?? this.guesses.pop();
    if (hint) this.credit--;
    return hint;
  }

  /** Takes the comparisons of a traced input, and the hint that it was, if any. */
  learn(input: Uint8Array, comparisons: BigUint64Array, hint?: Hint): void {
    if (comparisons.length === 0 || this.isOverdrawn) return;
    this.traces++;
    const idle = this.credit > 0 && this.likely.length === 0;
    const thorough = hint?.after || (idle && this.random.below(comparisons.length / 2) < OTHER_PAIRS);
    const operands = thorough ? comparisons : withConstants(comparisons);
    if (operands.length === 0) return;
    this.credit -= operands.length / 2 / PAIRS_A_RUN;
    const original = hint?.original ?? !hint;
    const words = new Int32Array(operands.buffer, operands.byteOffset, operands.length * 2);
    const keys: number[] = [];
    for (let at = 0; at < words.length; at += 2) keys.push(keyOf(words[at], words[at + 1]));
    const wanted = keys.map((key, at) => this.sight(key, keys[at ^ 1], original));
    for (let at = 0; at < keys.length; at += 2) if (keys[at] === keys[at + 1]) wanted[at].constant = true;
    const trace = { operands, words, keys, wanted, places: new OperandPlaces(input), length: input.length };
    if (hint?.after) this.completeHalves(trace, hint.after);
    const unplaced = this.replaceOperands(trace);
    if (original) this.colour(input, unplaced);
  }

  private queue(queue: Hint[], hint: Hint): void {
    if (queue.length < QUEUE) queue.push(hint);
    else queue[this.random.below(QUEUE)] = hint;
  }

  private allows(allowed: number, count: number): boolean {
    return count < allowed || this.random.below(count + 1) < allowed;
  }

  /** A copy of an input repeats most of its results, so there a value counts only if the other side has changed. */
  private sight(key: number, partner: number, original: boolean): Wanted {
    let wanted = this.wanted.get(key);
    if (!wanted) {
      wanted = {
        constant: false,
        sightings: 1,
        lastTrace: this.traces,
        lastPartner: partner,
        partners: 0,
        placed: 0,
        placedShort: 0,
        colourings: 0,
      };
      this.wanted.set(key, wanted);
    }
    if (wanted.lastTrace !== this.traces && (original || wanted.lastPartner !== partner)) wanted.sightings++;
    wanted.lastTrace = this.traces;
    wanted.lastPartner = partner;
    return wanted;
  }

  /** Returns the constants, and the other wide values whose other side has seldom been clearly found. */
  private replaceOperands(trace: Trace): Wanted[] {
    const { words, keys } = trace;
    const isByte = (at: number): boolean => ((words[at * 2] >> 8) | words[at * 2 + 1]) === 0;
    const [known, bytes, novel]: number[][] = [[], [], []];
    const unplaced: Wanted[] = [];
    for (let at = 0; at < keys.length; at++) {
      const wanted = trace.wanted[at];
      // A constant does not come from the input, so nothing is put in its place.
      if (keys[at] === keys[at ^ 1] || (trace.wanted[at ^ 1].constant && !wanted.constant)) continue;
      if (!isByte(at)) unplaced.push(wanted);
      if (this.tried.get(keyOf(keys[at], keys[at ^ 1]))) continue;
      if (isByte(at)) {
        if (this.allows(ALLOWED.byteScans, wanted.partners++)) bytes.push(at);
      } else if (wanted.constant || wanted.sightings > 1) {
        if (this.allows(wanted.constant ? ALLOWED.constantScans : ALLOWED.scans, wanted.partners++)) known.push(at);
      } else if (!isByte(at ^ 1)) novel.push(at);
    }
    while (novel.length > GUESSES_A_TRACE) novel.splice(this.random.below(novel.length), 1);
    known.sort((a, b) => trace.wanted[a].partners - trace.wanted[b].partners);
    const constants = known.filter((at) => trace.wanted[at].constant);
    const others = this.credit > 0 ? [...novel, ...known.filter((at) => !trace.wanted[at].constant), ...bytes] : [];
    for (const at of [...constants, ...others].slice(0, SCANS_A_TRACE)) this.replace(trace, at, isByte(at));
    return unplaced.filter(({ constant, placed }) => constant || placed < SURE);
  }

  private replace({ operands, keys, places, length, wanted: all }: Trace, at: number, isByte: boolean): void {
    const [have, want, wanted] = [operands[at ^ 1], operands[at], all[at]];
    this.credit -= length / SCANNED_BYTES_A_RUN;
    this.tried.set(keyOf(keys[at], keys[at ^ 1]), true);
    const { edits, clear } = places.find(have, want);
    const { constant } = wanted;
    const recurs = constant || wanted.sightings > 1;
    if (!clear && !recurs) return;
    const count = !clear ? 0 : have < want >> SHORT_BITS ? wanted.placedShort++ : wanted.placed++;
    // A constant may matter in one form only, so it is tried in many.
    const placings = constant ? ALLOWED.constantPlacings : ALLOWED.placings;
    if (clear ? !this.allows(placings, count) : !isByte && wanted.partners > ALLOWED.blindPlacings) return;
    const likely = clear && !isByte && recurs;
    const first = likely && count < ALLOWED.placings;
    const queue = constant && first ? this.likely : constant || first ? this.plausible : this.guesses;
    // The comparison may have been `<` or `>`, which equality does not turn.
    for (const step of first ? [1n, -1n] : []) {
      const [edit] = places.find(have, BigInt.asUintN(64, want + step)).edits;
      if (edit) this.queue(queue, { input: places.edited(edit), traced: false });
    }
    for (const edit of edits.slice(0, clear && !first ? 1 : PLACES).reverse())
      this.queue(queue, {
        input: places.edited(edit),
        traced: first || (clear && constant),
        after: { edit, depth: 1, constant },
      });
  }

  /** Setting one half of a value may show no new coverage, so the other is set at once, tried before or not. */
  private completeHalves(
    { words, wanted, places }: Trace,
    { edit: first, depth, constant }: NonNullable<Hint['after']>,
  ): void {
    if (depth === LONGEST_CHAIN) return;
    const found: { edit: Edit; sightings: number }[] = [];
    for (let at = 0; at < wanted.length; at++) {
      const edit = places.beside(first, words, (at ^ 1) * 2, at * 2);
      if (edit && edit.flips !== 0n && (wanted[at].constant || !constant || words[at * 2] >> 8 === 0))
        found.push({ edit, sightings: wanted[at].sightings });
    }
    // Half a magic value is rarely seen, unlike the limits and masks that a zero beside it is also compared with.
    const rarest = found.sort((a, b) => a.sightings - b.sightings).slice(0, depth === 1 ? HALVES : 1);
    for (const { edit, sightings } of rarest.reverse()) {
      const queue = constant && sightings <= ALLOWED.scans ? this.likely : this.plausible;
      this.queue(queue, { input: places.edited(edit), traced: true, after: { edit, depth: depth + 1, constant } });
    }
  }

  private colour(input: Uint8Array, unplaced: readonly Wanted[]): void {
    const due = unplaced.filter(
      ({ constant, colourings }) => colourings < (constant ? MOST_COLOURINGS : FEW_COLOURINGS),
    );
    if (due.length === 0) return;
    const recurs = due.some(({ constant, sightings }) => constant || sightings > 1);
    const queue = due.some(({ constant, placed }) => constant && placed < SURE)
      ? this.untraced
      : recurs
        ? this.plausible
        : this.guesses;
    for (const wanted of new Set(due)) wanted.colourings++;
    for (const copy of colourings(input, this.random)) this.queue(queue, { input: copy, traced: true });
  }
}
