/** Time as a program sees it, and its time limit. */

/** Reading the clock costs as much as dozens of instructions, so it is read once in this many calls and iterations. */
const TICKS_PER_READING = 256;

export class Clock {
  /** In milliseconds, for each entry from the host. */
  readonly limit: number;
  private readonly created = performance.now();
  private readonly timeIsUp: () => Error;
  private deadline = Infinity;
  private ticks = 0;

  constructor(limit: number, timeIsUp: () => Error) {
    this.limit = limit;
    this.timeIsUp = timeIsUp;
  }

  seconds(): number {
    return (performance.now() - this.created) / 1000;
  }

  start(): void {
    if (this.limit !== Infinity) this.deadline = performance.now() + this.limit;
  }

  tick(): void {
    if (++this.ticks === TICKS_PER_READING) this.check();
  }

  check(): void {
    this.ticks = 0;
    if (this.deadline !== Infinity && performance.now() > this.deadline) throw this.timeIsUp();
  }
}
