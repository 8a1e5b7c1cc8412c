/** The meter that passes and allocators charge their work to. */

/** Thrown out of a compilation that has used up its budget. Only the owner of the budget catches it. */
export class BudgetExceeded extends Error {
  override readonly name = "BudgetExceeded";
}

export interface BudgetLimits {
  readonly units?: number;
  readonly milliseconds?: number;
  /** Called now and then with the units spent so far. */
  readonly onProgress?: (units: number) => void;
}

/** Reading the clock costs more than most charges, so it is read once in this many units. */
const CLOCK_INTERVAL = 2000;

/**
 * A unit is about one visit to an instruction, operand, edge or word of a bit set. Units depend on the input alone,
 * so a limit in units gives the same decisions on every run.
 */
export class Budget {
  private used = 0;
  private nextCheck = 0;
  private readonly units: number;
  private readonly deadline: number;
  private readonly onProgress: BudgetLimits["onProgress"];

  constructor({ units = Infinity, milliseconds = Infinity, onProgress }: BudgetLimits = {}) {
    this.onProgress = onProgress;
    this.units = units;
    this.deadline = milliseconds === Infinity ? Infinity : performance.now() + milliseconds;
  }

  get spent(): number {
    return this.used;
  }

  get remainingUnits(): number {
    return this.units - this.used;
  }

  get remainingMilliseconds(): number {
    return this.deadline - performance.now();
  }

  charge(units: number): void {
    this.used += units;
    if (this.used > this.nextCheck) this.check();
  }

  private check(): void {
    if (this.used > this.units) throw new BudgetExceeded(`ran out of its ${this.units} work units`);
    if (this.deadline !== Infinity && performance.now() > this.deadline) throw new BudgetExceeded("ran out of time");
    this.onProgress?.(this.used);
    this.nextCheck = Math.min(this.units, this.used + CLOCK_INTERVAL);
  }
}
