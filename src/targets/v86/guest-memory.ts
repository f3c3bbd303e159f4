import { PAGE_SIZE } from '../../x86/architecture.js';
import type { Machine } from '../module/define.js';

/** Where the case's pages are kept in v86's RAM, clear of the video window. */
const FIRST_FRAME = 0x100000;
const MAX_PAGES = 40;
/** A page of zeros that stands in for any other once the case is over, and after it one for the adapter's own use. */
export const SPARE_FRAME = FIRST_FRAME + MAX_PAGES * PAGE_SIZE;
export const OWN_FRAME = SPARE_FRAME + PAGE_SIZE;
export const RAM_SIZE = 2 * FIRST_FRAME;

/** The pages of one case. Each gets a frame of RAM when v86 first looks it up. */
export class GuestMemory {
  /** Whether the case wanted more pages than there is room for. */
  exhausted = false;
  private readonly frames = new Map<number, number>();
  private readonly initial = Buffer.alloc(PAGE_SIZE);

  constructor(
    private readonly machine: Machine,
    private readonly ram: Buffer,
  ) {}

  private fill(page: number, into: Buffer): void {
    into.fill(0);
    for (const { address, bytes } of this.machine.ram) {
      const offset = Number(address) - page;
      if (offset >= PAGE_SIZE || offset + bytes.length <= 0) continue;
      into.set(bytes.subarray(Math.max(0, -offset), PAGE_SIZE - offset), Math.max(0, offset));
    }
  }

  /** The physical address of the page at a linear address, or nothing if it is absent. */
  frameOf(page: number): number | undefined {
    let frame = this.frames.get(page);
    if (frame !== undefined) return frame;
    if (this.machine.absent.some(({ start, length }) => page >= start && page < start + length)) return undefined;
    this.exhausted ||= this.frames.size === MAX_PAGES;
    if (this.exhausted) return undefined;
    frame = FIRST_FRAME + this.frames.size * PAGE_SIZE;
    this.frames.set(page, frame);
    this.fill(page, this.ram.subarray(frame, frame + PAGE_SIZE));
    return frame;
  }

  readonly byteAt = (address: number): number => {
    const offset = address & (PAGE_SIZE - 1);
    const frame = this.frameOf((address - offset) >>> 0);
    return frame === undefined ? 0 : this.ram[frame + offset];
  };

  reportWrites(): void {
    for (const [page, frame] of this.frames) {
      this.fill(page, this.initial);
      this.reportBetween(page, this.ram.subarray(frame, frame + PAGE_SIZE), 0, PAGE_SIZE);
    }
  }

  private reportBetween(page: number, now: Buffer, start: number, end: number): void {
    if (now.compare(this.initial, start, end, start, end) === 0) return;
    if (end - start > 64) {
      this.reportBetween(page, now, start, (start + end) / 2);
      this.reportBetween(page, now, (start + end) / 2, end);
      return;
    }
    for (let at = start; at < end; at++)
      if (now[at] !== this.initial[at]) this.machine.write(BigInt(page + at), [now[at]]);
  }
}
