/** A progress bar on one line of standard error, if that is a terminal. */

import { printable } from "../lab/terminal.ts";
import { writeStderr } from "./output.ts";

const BAR_WIDTH = 20;
const REDRAW_MS = 50;
const CLEAR_LINE = "\r\x1b[K";

export class ProgressBar {
  private drawnAt = -Infinity;

  /** `done` runs from 0 to 1. */
  show(done: number, doing: string): void {
    const { isTTY, columns } = process.stderr;
    if (!isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    const bar = "█".repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
    writeStderr(CLEAR_LINE + `${bar} ${printable(doing)}`.slice(0, (columns || 80) - 1));
  }

  clear(): void {
    if (this.drawnAt > -Infinity) writeStderr(CLEAR_LINE);
    this.drawnAt = -Infinity;
  }
}
