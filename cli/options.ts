/** The options that mean the same on every command that has them. */

import { type Command, InvalidArgumentError, Option } from "commander";
import { OptionError } from "../jit/regalloc/option-error.ts";

const TIERS = ["auto", "interpreter", "eager"] as const;
const TARGETS = ["wasm", "sim"] as const;
const STRESS_MODES = ["deopt", "gc", "budget"] as const;

/** As a command's action receives them. One that was not given is absent, since defaults belong to the library. */
export interface CommonOptions {
  readonly tier?: (typeof TIERS)[number];
  readonly allocator?: string;
  readonly passes?: string[];
  readonly target?: (typeof TARGETS)[number];
  readonly machine?: string;
  readonly registers?: number;
  readonly budget?: string;
  readonly verify?: boolean;
  readonly stress?: (typeof STRESS_MODES)[number][];
  readonly seed?: number;
  readonly trace?: boolean;
  readonly stats?: boolean;
  readonly statsJson?: string;
  readonly profile?: string;
}

export type Parser<Value> = (text: string) => Value;

export function wholeNumber(least: number): Parser<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${least} up.`);
  };
}

export function positiveNumber(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a number above 0.");
}

/** For an option that may be given several times. */
export function repeatable(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

export function oneOf<Choice extends string>(what: string, known: readonly Choice[]): Parser<Choice> {
  return (given) => {
    const choice = known.find((name) => name === given);
    if (choice !== undefined) return choice;
    throw new OptionError(`unknown ${what} "${given}"; the choices are ${known.join(", ")}`, { given, known });
  };
}

/** Comma-separated. */
export function listOf<Item>(parseItem: Parser<Item>): Parser<Item[]> {
  return (text) =>
    text
      .split(",")
      .map((item) => item.trim())
      .filter((item) => item !== "")
      .map((item) => parseItem(item));
}

export const registerCount = wholeNumber(3);

type Row<Value> = readonly [flags: string, description: string, parse?: Parser<Value>];

const rows: { readonly [Name in keyof CommonOptions]-?: Row<CommonOptions[Name]> } = {
  tier: ["--tier <tier>", "auto (default), interpreter, or eager, which compiles at once", oneOf("tier", TIERS)],
  allocator: [
    "--allocator <allocator>",
    "auto (default), NAME, NAME:option=value:..., or a JavaScript or TypeScript module",
  ],
  passes: ["--passes <list>", "optional passes around allocation, comma-separated", listOf(String)],
  target: ["--target <target>", "wasm (default), or sim, the simulated machine", oneOf("target", TARGETS)],
  machine: ["--machine <machine>", "x86-64, x86-32, arm64, or a JSON file"],
  registers: ["--registers <count>", "allocatable registers per class, from 3 up", registerCount],
  budget: ["--budget <budget>", "50% of the run (default), 2ms or 50000u (work units) per method, or none"],
  verify: ["--verify", "validate the IR after every pass and check every allocation"],
  stress: [
    "--stress <modes>",
    "deopt,gc,budget: fail guards, collect, and run out of budget at random points",
    listOf(oneOf("stress mode", STRESS_MODES)),
  ],
  seed: ["--seed <number>", "the seed of all random choices", wholeNumber(0)],
  trace: ["--trace", "print a line for each compile, deoptimization and budget decision"],
  stats: ["--stats", "print a summary on standard error"],
  statsJson: ["--stats-json <file>", "write that summary as JSON"],
  profile: ["--profile <file>", "edge counts from `node --import spillway/profile`"],
};

export function addCommonOptions(command: Command, ...names: (keyof CommonOptions)[]): Command {
  for (const name of names) {
    const [flags, description, parse] = rows[name];
    const option = new Option(flags, description);
    command.addOption(parse === undefined ? option : option.argParser<unknown>(parse));
  }
  return command;
}
