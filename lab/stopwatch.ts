/**
 * Elapsed time without the time for which this thread was ready to run but had no processor. Other programs then
 * disturb a measurement much less, while its own sleeping and waiting for input still count. Only Linux tells that
 * time; elsewhere this is plain elapsed time.
 */

import { existsSync, readFileSync } from "node:fs";

const SCHEDULER_STATISTICS = "/proc/thread-self/schedstat";
const hasStatistics = existsSync(SCHEDULER_STATISTICS);

function queuedMs(): number {
  return hasStatistics ? Number(readFileSync(SCHEDULER_STATISTICS, "latin1").split(" ")[1]) / 1e6 : 0;
}

export class Stopwatch {
  // In this order here and in `read`, the time in the queue lies within the elapsed time.
  private readonly start = performance.now();
  private readonly queuedBefore = queuedMs();

  get milliseconds(): number {
    const { elapsed, queued } = this.read();
    return elapsed - queued;
  }

  /** The factor that corrects a part of this interval that was timed by the plain clock. */
  get correction(): number {
    const { elapsed, queued } = this.read();
    return 1 - queued / elapsed;
  }

  private read(): { elapsed: number; queued: number } {
    const queued = queuedMs() - this.queuedBefore;
    return { elapsed: performance.now() - this.start, queued };
  }
}
