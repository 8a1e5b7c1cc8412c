/** What both compilers have spent of the budget, and what they may still spend. */

import type { BudgetSpec } from "./budget-spec.ts";

/** What a share starts with, so that a program need not crawl before its first compile. */
export const ALLOWANCE_MS = 100;

export class Account {
  spentMs = 0;
  /** How many bytecode instructions have baseline code. */
  baselineInstructions = 0;

  constructor(
    readonly budget: BudgetSpec,
    /** How long programs have been running, compiles included. */
    private readonly elapsedMs: () => number,
  ) {}

  /** For the next compile. `reserveMs` is kept back from a share. */
  limits(reserveMs: number): { readonly units: number; readonly milliseconds: number } {
    const { budget } = this;
    const unlimited = { units: Infinity, milliseconds: Infinity };
    if (budget.kind !== "share") return { ...unlimited, ...budget };
    return { ...unlimited, milliseconds: ALLOWANCE_MS - reserveMs + budget.share * this.elapsedMs() - this.spentMs };
  }
}
