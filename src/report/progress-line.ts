const TERMINAL_INTERVAL_MS = 200;
const LOG_INTERVAL_MS = 5000;
const ERASE_LINE = '\r\x1b[K';

/** Progress on standard error: one line that is redrawn on a terminal, and a plain line now and then in a log. */
export class ProgressLine {
  private readonly redraws = process.stderr.isTTY === true && process.env.TERM !== 'dumb';
  private shownAt = performance.now();
  private visible = false;

  /** `text` is called only when a line is due. */
  update(text: () => string): void {
    const now = performance.now();
    if (now - this.shownAt < (this.redraws ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS)) return;
    this.shownAt = now;
    this.visible = this.redraws;
    // A line that wraps could not be erased.
    process.stderr.write(this.redraws ? ERASE_LINE + text().slice(0, process.stderr.columns - 1) : `${text()}\n`);
  }

  /** Makes way for other output. */
  clear(): void {
    if (this.visible) process.stderr.write(ERASE_LINE);
    this.visible = false;
  }
}
