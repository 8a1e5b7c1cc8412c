/** Checks of what a caller passes as an option, since JavaScript has no types to stop a mistake. */

import { OptionError } from "../jit/support/option-error.ts";

export function listOption<Item>(name: string, value: readonly Item[] = []): readonly Item[] {
  if (!Array.isArray(value)) throw new OptionError(`${name} must be an array, not ${JSON.stringify(value)}`);
  return value;
}

export function limitOption(name: string, value: number | undefined): number | undefined {
  if (value === undefined || (typeof value === "number" && value > 0)) return value;
  throw new OptionError(`${name} must be a number above 0, not ${JSON.stringify(value)}`);
}
