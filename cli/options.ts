/** The options that mean the same on every command that has them. */

import { existsSync } from "node:fs";
import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Setup } from "../lab/fuzz/setup.ts";
import type { RecordingOptions } from "../lab/record/record.ts";
import { oneOf, STRESS_MODES, TARGETS, TIERS } from "../runtime/choices.ts";
import { declareOutput } from "../runtime/node/input-guard.ts";

/** As a command's action receives them. One that was not given is absent, since defaults belong to the library. */
export interface CommonOptions extends Omit<Setup, "disable">, RecordingOptions {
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

/** A number and one of the units, which give their factors. The unit "" is that of a bare number. */
function quantity(units: Readonly<Record<string, number>>, examples: string): Parser<number> {
  return (text) => {
    const [, digits, unit] = /^(\d*\.?\d+) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
    if (Number(digits) > 0 && Object.hasOwn(units, unit)) return Number(digits) * units[unit];
    throw new InvalidArgumentError(`It must be above 0 and look like ${examples}.`);
  };
}

const KB = 1024;
const sizeUnits = { "": KB ** 2, b: 1, k: KB, kb: KB, m: KB ** 2, mb: KB ** 2, g: KB ** 3, gb: KB ** 3 };

/** In bytes. */
export const byteSize = quantity(sizeUnits, "512KB, 64MB or 1GB; a bare number is megabytes");

/** In milliseconds. */
export const duration = quantity({ "": 1000, ms: 1, s: 1000, m: 60_000 }, "500ms, 2s or 1m; a bare number is seconds");

/** Comma-separated. */
export function listOf<Item>(parseItem: Parser<Item>): Parser<Item[]> {
  return (text) =>
    text
      .split(",")
      .map((item) => item.trim())
      .filter((item) => item !== "")
      .map((item) => parseItem(item));
}

const CODE_EXTENSIONS = [".lox", ".sasm", ".sbc", ".wasm", ".wat", ".ir"];

/** Refuses to replace code with another format, as `compare --json a.lox b.lox` would. */
export function outputFile(extension: string): Parser<string> {
  return (path) => {
    if (path === "") throw new InvalidArgumentError("It must name a file, or be - for standard output.");
    if (path !== "-") declareOutput(path);
    const given = extname(path).toLowerCase();
    if (given === extension || !CODE_EXTENSIONS.includes(given) || !existsSync(path)) return path;
    throw new InvalidArgumentError(`That file would be overwritten. Name the ${extension} file to write.`);
  };
}

export const registerCount = wholeNumber(3);

type Row<Value> = readonly [flags: string, description: string, parse?: Parser<Value>];

const rows: { readonly [Name in keyof CommonOptions]-?: Row<CommonOptions[Name]> } = {
  tier: [
    "--tier <tier>",
    "auto (default); interpreter; baseline, which never optimizes; or eager, which optimizes at once",
    oneOf("tier", TIERS),
  ],
  allocator: [
    "--allocator <allocator>",
    "the register allocator: auto (default), a name from `spillway allocators`, NAME:option=value:..., or your own JavaScript or TypeScript module",
  ],
  passes: [
    "--passes <list>",
    "optional passes to run before or after register allocation, comma-separated",
    listOf(String),
  ],
  target: ["--target <target>", "wasm (default), sim (the simulated machine) or native", oneOf("target", TARGETS)],
  machine: ["--machine <machine>", "the machine to allocate registers for: x86-64, x86-32, arm64, or a JSON file"],
  registers: ["--registers <count>", "limit each register class to this many registers, at least 3", registerCount],
  budget: [
    "--budget <budget>",
    "the limit on compile time: a share of the run (50%, the default), a time (2ms) or work units (50000u) for each compile, or none",
  ],
  verify: ["--verify", "validate the IR after every pass and check every allocation"],
  stress: [
    "--stress <modes>",
    "at random points, force deoptimization (deopt), garbage collection (gc) or the end of the compile budget (budget); comma-separated",
    listOf(oneOf("stress mode", STRESS_MODES)),
  ],
  seed: ["--seed <number>", "the seed for all random choices; by default 1", wholeNumber(0)],
  trace: ["--trace", "print a line for each compile, deoptimization and budget decision"],
  stats: ["--stats", "print statistics on standard error"],
  statsJson: ["--stats-json <file>", "write the statistics as JSON; - is standard output", outputFile(".json")],
  profile: [
    "--profile <file>",
    "a WebAssembly module's branch counts, as `node --import spillway/profile` writes them",
  ],
  input: ["--input <file>", "the standard input of a program that is run for its profile; by default empty"],
  maxCycles: [
    "--max-cycles <count>",
    "stop that run after this many simulated cycles; by default 100000000",
    wholeNumber(1),
  ],
};

export function addCommonOptions(command: Command, ...names: (keyof CommonOptions)[]): Command {
  for (const name of names) {
    const [flags, description, parse] = rows[name];
    const option = new Option(flags, description);
    command.addOption(parse === undefined ? option : option.argParser<unknown>(parse));
  }
  return command;
}
