/** Time as a program sees it, and its time limit. */

/** Reading the clock costs as much as dozens of steps. A step is an instruction, or a character compared or printed. */
const STEPS_PER_READING = 16_384;

export class Clock {
  private readonly created = performance.now();
  private deadline = Infinity;
  private steps = 0;

  constructor(
    /** In milliseconds, for each entry from the host. */
    readonly limit: number,
    private readonly timeIsUp: () => Error,
  ) {}

  seconds(): number {
    return (performance.now() - this.created) / 1000;
  }

  start(): void {
    if (this.limit !== Infinity) this.deadline = performance.now() + this.limit;
  }

  get remainingMs(): number {
    return this.deadline - performance.now();
  }

  /** For work that ends where no error can be raised. */
  count(steps: number): void {
    this.steps += steps;
  }

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps >= STEPS_PER_READING) this.check();
  }

  check(): void {
    this.steps = 0;
    if (this.deadline !== Infinity && performance.now() > this.deadline) throw this.timeIsUp();
  }
}
