/** Remembers what each comparison of this process was made from, since results themselves are plain data. */

import type { Results } from "./results.ts";
import type { TrialPlan } from "./trial.ts";

export const plansOf = new WeakMap<Results, readonly TrialPlan[]>();
