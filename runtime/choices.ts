/** The words that options take, in the library and on the command line. */

import { OptionError } from "../jit/support/option-error.ts";

export const TIERS = ["auto", "interpreter", "baseline", "eager"] as const;
export const TARGETS = ["wasm", "sim", "native"] as const;
export const STRESS_MODES = ["deopt", "gc", "budget"] as const;

/** The JIT's own, which `auto` stands for wherever the back end runs by itself. */
export const DEFAULT_ALLOCATOR = "tree-scan";

export type TierName = (typeof TIERS)[number];
export type TargetName = (typeof TARGETS)[number];
export type StressMode = (typeof STRESS_MODES)[number];

export function oneOf<Choice extends string>(what: string, known: readonly Choice[]): (given: string) => Choice {
  return (given) => {
    const choice = known.find((name) => name === given);
    if (choice !== undefined) return choice;
    throw new OptionError(`unknown ${what} "${given}"; the choices are ${known.join(", ")}`, { given, known });
  };
}
