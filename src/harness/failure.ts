import type { OpFailure } from '../case/case.js';
import { faultError, faultVector, OP_NAMES, type Op, OpStatus, opFault } from '../x86/ops.js';
import { joinHalves } from '../x86/wide.js';

/** A call of an op, by what it reaches: `size` addresses, or one port, register or leaf. */
export interface Site {
  op: Op;
  address: bigint;
  size: number;
}

export function reaches({ address, size }: Omit<Site, 'op'>, wanted: bigint | undefined): boolean {
  return wanted === undefined || BigInt.asUintN(64, wanted - address) < size;
}

export function answerOf({ exception }: OpFailure): number {
  return exception ? opFault(exception.vector, exception.error) : OpStatus.Refused;
}

export function withAnswer(failure: OpFailure, answer: number): OpFailure {
  if (answer === OpStatus.Refused) return failure;
  return { ...failure, exception: { vector: faultVector(answer), error: faultError(answer) } };
}

/** The calls of a run in which an op may fail. It translates between a call's place and its op and address. */
export class CallSites {
  private sites: Site[] = [];
  private planned: OpFailure | undefined;
  private matches = 0;

  reset(planned?: OpFailure): void {
    if (this.sites.length > 0) this.sites = [];
    this.planned = planned;
    this.matches = 0;
  }

  /** Notes a call, and says whether it is the one that the case names by op and address. */
  add(op: Op, lo: number, hi: number, size: number): boolean {
    const { planned } = this;
    const site = { op, address: joinHalves(lo, hi), size };
    this.sites.push(site);
    return planned?.op === OP_NAMES[op] && reaches(site, planned.address) && this.matches++ === planned.call;
  }

  /** A call by op and address, unless an earlier one reached that too: only their order would tell the two apart. */
  locate(call: number): OpFailure | undefined {
    const site = this.sites.at(call);
    if (!site) return undefined;
    const { op, address } = site;
    const first = this.sites.findIndex((other) => other.op === op && reaches(other, address));
    return first === call ? { call: 0, op: OP_NAMES[op], address } : undefined;
  }
}
