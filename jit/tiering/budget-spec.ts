/** Reads a budget as users write it. */

import { OptionError } from "../support/option-error.ts";

export type BudgetSpec =
  /** Of the time that the program has run, from 0 to 1. */
  | { readonly kind: "share"; readonly share: number }
  /** These two hold for each attempt to compile a method. */
  | { readonly kind: "time"; readonly milliseconds: number }
  | { readonly kind: "units"; readonly units: number }
  | { readonly kind: "none" };

export const DEFAULT_BUDGET = "50%";

export function parseBudget(text: string): BudgetSpec {
  if (text === "none") return { kind: "none" };
  const [, digits, unit] = /^(\d+\.?\d*|\.\d+)(%|ms|u)$/.exec(text) ?? [];
  const amount = Number(digits);
  if (unit === "%" && amount <= 100) return { kind: "share", share: amount / 100 };
  if (unit === "ms") return { kind: "time", milliseconds: amount };
  if (unit === "u" && Number.isInteger(amount)) return { kind: "units", units: amount };
  throw new OptionError(
    `"${text}" is not a budget; give a share of the run up to 100% (50%), a time (2ms) or whole work units (50000u) per method, or none`,
  );
}
