/** Commander takes any word as an option's value, so `--stats-json --trace` would write a file named `--trace`. */

import type { Command } from "commander";
import { OptionError } from "../jit/support/option-error.ts";

const LOOKS_LIKE_OPTION = /^(--[a-z][-a-z]*(=.*)?|--|-[a-zA-Z])$/;

export function refuseOptionsAsValues(command: Command): void {
  for (const option of command.options) {
    const values: unknown[] = [command.getOptionValue(option.attributeName())].flat();
    const word = values.find((value) => typeof value === "string" && LOOKS_LIKE_OPTION.test(value));
    if (word === undefined) continue;
    throw new OptionError(
      `${option.long} needs a value, but ${word} follows it. For a file of that name, write ./${word}`,
    );
  }
}
