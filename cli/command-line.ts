/** What can be told from the command line before a parser is loaded. */

import { existsSync } from "node:fs";

export const COMMAND_NAMES = [
  "run",
  "repl",
  "build",
  "disasm",
  "inspect",
  "compare",
  "playground",
  "wasm",
  "allocators",
  "fuzz",
] as const;

export type CommandName = (typeof COMMAND_NAMES)[number];

function isCommand(word: string): boolean {
  return word === "help" || COMMAND_NAMES.some((name) => name === word);
}

export function namesRun(words: readonly string[]): boolean {
  return words[0] === "run";
}

export function argumentsAfterDashes(words: readonly string[]): readonly string[] {
  return words.includes("--") ? words.slice(words.indexOf("--") + 1) : [];
}

/** Puts `run` before a program. A word that is neither a command nor a file is left for the parser to correct. */
export function withCommand(words: readonly string[]): readonly string[] {
  const options = words.slice(0, words.includes("--") ? words.indexOf("--") : undefined);
  const isProgram = (word: string): boolean =>
    word.startsWith("-") ? /^(-$|-e|--eval\b)/.test(word) : /[./\\]/.test(word) || existsSync(word);
  const first = options.find((word) => isCommand(word) || isProgram(word));
  const startsWithTypo = options.length > 0 && first !== options[0] && !options[0].startsWith("-");
  return first === undefined || isCommand(first) || startsWithTypo ? words : ["run", ...words];
}

export interface PlainRun {
  /** A file's path, or with `isText` the program itself. */
  readonly program: string;
  readonly isText: boolean;
  readonly args: readonly string[];
  readonly flags: { readonly target?: "native" };
}

/** For `run FILE` and `run -e SOURCE` with no other option but `--target native`. */
export function plainRun(given: readonly string[]): PlainRun | undefined {
  const option = given.findIndex((word) => word.startsWith("--"));
  const isNative = given[option] === "--target" && given[option + 1] === "native" && given[option - 1] !== "-e";
  const words = isNative ? given.toSpliced(option, 2) : given;
  const isText = words[1] === "-e";
  const [program, dashes = "--", ...args] = words.slice(isText ? 2 : 1);
  const isPlain = namesRun(given) && program !== undefined && !/^-./.test(program) && dashes === "--";
  return isPlain ? { program, isText, args, flags: isNative ? { target: "native" } : {} } : undefined;
}

/** For `wasm rewrite` of binary modules, with options that need only the default parts of the back end. */
export function isPlainRewrite([command, subcommand, ...words]: readonly string[]): boolean {
  const plain =
    /^(\n(--(out-dir|registers)[=\n].+|--allocator[=\n](auto|(tree|linear)-scan)|--verify|--stats|[^-\n].*\.wasm))+$/;
  return command === "wasm" && subcommand === "rewrite" && plain.test(words.map((word) => `\n${word}`).join(""));
}
