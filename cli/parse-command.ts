/** The table of commands. Only the file of the command that was named is loaded. */

import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { guardInputs } from "../runtime/node/input-guard.ts";
import { COMMAND_NAMES, type CommandName } from "./command-line.ts";
import { ExitStatus } from "./exit-status.ts";
import { refuseOptionsAsValues } from "./missing-values.ts";
import { writeStderr, writeStdout } from "./output.ts";

interface CommandRow {
  readonly summary: string;
  /** Shown in its help, and in that of each subcommand that an example starts with. */
  readonly examples: readonly string[];
  /** `define` adds the arguments, options and action. An action throws to fail, or sets `process.exitCode`. */
  readonly load: () => Promise<{ define(command: Command): void }>;
}

const commands: Readonly<Record<CommandName, CommandRow>> = {
  run: {
    summary: "run a program",
    examples: ["run program.lox --trace", "run -e 'print args();' -- one two"],
    load: () => import("./commands/run.ts"),
  },
  repl: {
    summary: "type Lox and see each result",
    examples: ["repl --trace"],
    load: () => import("./commands/repl.ts"),
  },
  build: {
    summary: "compile a program to bytecode",
    examples: ["build program.lox -o program.sbc"],
    load: () => import("./commands/build.ts"),
  },
  disasm: {
    summary: "print a program's bytecode as assembly",
    examples: ["disasm program.lox"],
    load: () => import("./commands/disasm.ts"),
  },
  inspect: {
    summary: "show one function at every stage of its compilation",
    examples: ["inspect program.lox --allocators tree-scan,greedy --registers 4 --html page.html"],
    load: () => import("./commands/inspect.ts"),
  },
  compare: {
    summary: "compare register allocators by compile time and code quality",
    examples: ["compare program.lox --allocators linear-scan,greedy --registers 4,8"],
    load: () => import("./commands/compare.ts"),
  },
  playground: {
    summary: "try programs and allocators in a browser",
    examples: ["playground --html playground.html"],
    load: () => import("./commands/playground.ts"),
  },
  wasm: {
    summary: "compile WebAssembly modules with Spillway's back end",
    examples: [
      "wasm rewrite app.wasm --out-dir out --allocator linear-scan --verify",
      "wasm run app.wasm --dir . -- in.txt",
    ],
    load: () => import("./commands/wasm.ts"),
  },
  allocators: {
    summary: "list the register allocators and their options",
    examples: ["allocators --json"],
    load: () => import("./commands/allocators.ts"),
  },
  fuzz: {
    summary: "test the JIT and the allocators on random programs",
    examples: ["fuzz --runs 20 --allocator linear-scan"],
    load: () => import("./commands/fuzz.ts"),
  },
};

const OVERVIEW = `
A file alone is run, and no arguments on a terminal start the REPL.

Examples:
  spillway program.lox
  spillway compare --help`;

function addExamples(command: Command, path: string, examples: readonly string[]): void {
  const own = examples.filter((example) => example.startsWith(path)).map((example) => `  spillway ${example}`);
  if (own.length > 0) command.addHelpText("after", `\nExample${own.length > 1 ? "s" : ""}:\n${own.join("\n")}`);
  for (const subcommand of command.commands) addExamples(subcommand, `${path} ${subcommand.name()}`, examples);
}

export async function parseAndRun(given: readonly string[]): Promise<void> {
  const words = given.length === 0 && process.stdin.isTTY ? ["repl"] : given;
  const program = new Command("spillway")
    .usage("[command] [options] [file]")
    .description(manifest.description)
    .version(manifest.version, "-V, --version", "print the version; -v does too")
    .helpOption("-h, --help", "print this help")
    .helpCommand("help [command]", "print a command's help")
    .addHelpText("after", OVERVIEW)
    .configureOutput({ writeOut: writeStdout, writeErr: writeStderr })
    .hook("preAction", (_, command) => refuseOptionsAsValues(command))
    .exitOverride();
  const wanted = words.find((word) => !word.startsWith("-") && word !== "help");
  for (const name of COMMAND_NAMES) {
    const { summary, examples, load } = commands[name];
    const command = program.command(name).description(summary);
    if (name !== wanted) continue;
    (await load()).define(command);
    addExamples(command, name, examples);
  }
  guardInputs();
  try {
    await program.parseAsync(words[0] === "-v" ? words.with(0, "-V") : words, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander has printed its own message, or the help.
    process.exitCode = error.exitCode === 0 ? 0 : ExitStatus.usage;
  }
}
