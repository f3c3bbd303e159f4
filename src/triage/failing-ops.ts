import type { AddressRange, Case, Exception, OpFailure } from '../case/case.js';
import { type Difference, describeException } from '../case/compare.js';
import { compareAllowed } from '../harness/allowed.js';
import type { Reference } from '../harness/reference.js';
import type { Ran } from '../targets/target.js';
import { Flag, Vector } from '../x86/architecture.js';
import type { Verdict } from './comparison.js';

/** What a target may make of an op that is withheld or fails. */

/** The texts are parts of the titles of bins. */
export enum Breach {
  Swallowed = 'swallows a failure of',
  Altered = 'alters a failure of',
  Invented = 'reports a refusal though there was none',
}

const ANY_FAULT: Exception = { vector: Vector.GeneralProtection, error: 0 };

export function isTroubled({ host }: Case): boolean {
  return host !== undefined && (host.without.length > 0 || host.failure !== undefined);
}

/** The run in which every op is there and works, unless that would repeat for long. */
export function untroubled({ testCase, referee }: Reference): Reference | undefined {
  const free = { ...testCase, host: testCase.host && { without: [], values: testCase.host.values } };
  return referee.runIfBrief(free);
}

export function breached(breach: Breach, wanted: string, { final, refused }: Ran): Verdict {
  const observed = refused ? 'refused' : final.exception ? describeException(final.exception) : 'retired';
  const differences: Difference[] = [{ kind: 'ending', field: 'ending', expected: wanted, observed }];
  return { kind: 'mismatch', breach, expected: { regs: {}, segs: {}, ram: [] }, observed: final, differences };
}

/**
 * What an emulator that calls in another order or size may have written by the time of the failure, or not yet. That is
 * nothing if the failing op is the instruction's only source of data.
 */
function writtenInAnotherOrder(run: Reference, { op }: OpFailure): readonly AddressRange[] {
  const { accesses } = untroubled(run) ?? run;
  const writes = accesses.filter(({ write }) => write);
  const sources = accesses.length - writes.length + Number(op !== 'read');
  return op === 'write' || op === 'cmpxchg' || sources > 1 || run.accesses.some(({ write }) => write) ? writes : [];
}

/** The state after a refusal is held to what a fault in its place allows. */
function verdictOnState(run: Reference, failure: OpFailure, { final }: Ran): Verdict {
  const { testCase, referee } = run;
  const exception = failure.exception ?? ANY_FAULT;
  const host = testCase.host && { ...testCase.host, failure: { ...failure, exception } };
  const faulting = failure.exception ? run : referee.run({ ...testCase, host });
  if (!faulting.final) return { kind: 'skipped', reason: 'the core cannot run the case' };
  const masks = { ...faulting.masks, ram: [...faulting.masks.ram, ...writtenInAnotherOrder(run, failure)] };
  const observed = { ...final, exception: faulting.final.exception };
  const compared = compareAllowed({ ...faulting, masks, opFails: false }, faulting.final, observed);
  if (compared.differences.length === 0) return { kind: 'agreed', observed: final };
  if (failure.exception) return { kind: 'mismatch', ...compared, observed: final };
  const expected = { ...compared.expected, exception: undefined };
  return { kind: 'mismatch', refused: true, expected, observed: final, differences: compared.differences };
}

/** For a target that has met the failure which the core met too. */
export function verdictOnFailure(run: Reference, failure: OpFailure, ran: Ran): Verdict {
  const [want, got] = [failure.exception, ran.final.exception];
  const wanted = want ? describeException(want) : 'refused';
  if (!ran.refused && !got) {
    // `rdrand` and `rdseed` have a way of their own to say that there is no entropy.
    const carry = Number(ran.final.regs.rflags ?? run.testCase.initial.regs.rflags ?? 0n) & Flag.Carry;
    if (failure.op === 'random' && !want && !carry) return { kind: 'agreed', observed: ran.final };
    return breached(Breach.Swallowed, wanted, ran);
  }
  const sameCode = got?.error === undefined || got.vector === Vector.PageFault || got.error === want?.error;
  if (want?.vector !== got?.vector || !sameCode) return breached(Breach.Altered, wanted, ran);
  return verdictOnState(run, failure, ran);
}
