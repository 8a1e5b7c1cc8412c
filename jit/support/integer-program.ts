/** A minimization over bounded whole numbers, built a row at a time. `solver.ts` solves it. */

/** The index of a variable. */
export type Variable = number;

/** Every program has these two, so that a known quantity can stand wherever an unknown one can. */
export const ZERO: Variable = 0;
export const ONE: Variable = 1;

export class IntegerProgram {
  /** By variable. */
  readonly lower: number[] = [0, 1];
  readonly upper: number[] = [0, 1];
  readonly costs: number[] = [0, 0];
  /** Row `i` says that its terms, those from `starts[i]` up to `starts[i + 1]`, add up to at most `limits[i]`. */
  readonly starts: number[] = [0];
  readonly limits: number[] = [];
  readonly variables: Variable[] = [];
  readonly coefficients: number[] = [];

  variable(upper = 1, lower = 0): Variable {
    this.lower.push(lower);
    this.upper.push(upper);
    return this.costs.push(0) - 1;
  }

  /** Adds to the cost of each unit of the variable. */
  charge(variable: Variable, cost: number): void {
    this.costs[variable] += cost;
  }

  /** The sum of `left` is at most the sum of `right` and `slack`. A row that the bounds already imply is left out. */
  atMost(left: readonly Variable[], right: readonly Variable[], slack = 0): void {
    const terms = new Map<Variable, number>();
    for (const variable of left) terms.set(variable, (terms.get(variable) ?? 0) + 1);
    for (const variable of right) terms.set(variable, (terms.get(variable) ?? 0) - 1);
    let limit = slack;
    let greatest = 0;
    for (const [variable, coefficient] of terms) {
      if (coefficient === 0 || this.lower[variable] === this.upper[variable]) {
        limit -= coefficient * this.lower[variable];
        terms.delete(variable);
      } else greatest += coefficient * (coefficient > 0 ? this.upper : this.lower)[variable];
    }
    if (greatest <= limit) return;
    for (const [variable, coefficient] of terms) {
      this.variables.push(variable);
      this.coefficients.push(coefficient);
    }
    this.starts.push(this.variables.length);
    this.limits.push(limit);
  }

  /** A variable that is at least `to` less `from`. Once it has a cost, it is how far the quantity rises. */
  rise(from: Variable, to: Variable): Variable {
    const most = this.upper[to] - this.lower[from];
    if (from === to || most <= 0) return ZERO;
    if (from === ZERO) return to;
    const rise = this.variable(most);
    this.atMost([to], [from, rise]);
    return rise;
  }

  costOf(solution: ArrayLike<number>): number {
    return this.costs.reduce((sum, cost, variable) => sum + cost * solution[variable], 0);
  }

  isSatisfiedBy(solution: ArrayLike<number>): boolean {
    const { starts, variables, coefficients } = this;
    return this.limits.every((limit, row) => {
      let sum = 0;
      for (let i = starts[row]; i < starts[row + 1]; i++) sum += coefficients[i] * solution[variables[i]];
      return sum <= limit;
    });
  }

  /**
   * The Lagrangian bound. It holds for any multipliers of the rows, so it needs no trust in the solver that found
   * them, nor that the solver finished. Multipliers are at most 0, and others count as 0.
   */
  boundFrom(multipliers: ArrayLike<number>): number {
    const { starts, variables, coefficients, lower, upper } = this;
    const reduced = Float64Array.from(this.costs);
    let bound = 0;
    this.limits.forEach((limit, row) => {
      const multiplier = multipliers[row];
      if (!(multiplier < 0)) return;
      bound += multiplier * limit;
      for (let i = starts[row]; i < starts[row + 1]; i++) reduced[variables[i]] -= multiplier * coefficients[i];
    });
    return reduced.reduce((sum, cost, variable) => sum + cost * (cost < 0 ? upper : lower)[variable], bound);
  }
}
