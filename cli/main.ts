/** The `spillway` command, which launcher.ts starts. Only the file of the command that was named is loaded. */

import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { guardInputs } from "../runtime/node/input-guard.ts";
import { ExitStatus } from "./exit-status.ts";
import { refuseOptionsAsValues } from "./missing-values.ts";
import { writeStderr, writeStdout } from "./output.ts";

interface CommandRow {
  readonly name: string;
  readonly summary: string;
  /** `define` adds the arguments, options and action. An action throws to fail, or sets `process.exitCode`. */
  readonly load: () => Promise<{ define(command: Command): void }>;
}

const commands: readonly CommandRow[] = [
  { name: "run", summary: "run a program", load: () => import("./commands/run.ts") },
  { name: "build", summary: "compile a program to bytecode", load: () => import("./commands/build.ts") },
  { name: "disasm", summary: "print a program's bytecode as assembly", load: () => import("./commands/disasm.ts") },
  { name: "inspect", summary: "show one method through every stage", load: () => import("./commands/inspect.ts") },
  { name: "compare", summary: "weigh compile time against code quality", load: () => import("./commands/compare.ts") },
  { name: "wasm", summary: "work on WebAssembly modules", load: () => import("./commands/wasm.ts") },
  { name: "allocators", summary: "list the register allocators", load: () => import("./commands/allocators.ts") },
  {
    name: "fuzz",
    summary: "check the JIT and allocators on random programs",
    load: () => import("./commands/fuzz.ts"),
  },
];

async function main(args: readonly string[]): Promise<void> {
  const program = new Command("spillway")
    .description(manifest.description)
    .version(manifest.version)
    .configureOutput({ writeOut: writeStdout, writeErr: writeStderr })
    .hook("preAction", (_, command) => refuseOptionsAsValues(command))
    .exitOverride();
  guardInputs();
  const wanted = args.find((word) => !word.startsWith("-") && word !== "help");
  for (const { name, summary, load } of commands) {
    const command = program.command(name).description(summary);
    if (name === wanted) (await load()).define(command);
  }
  await program.parseAsync(args, { from: "user" });
}

async function fail(error: unknown): Promise<void> {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : ExitStatus.usage;
    return;
  }
  const { reportError } = await import("./report.ts");
  const { stderr } = process;
  const { text, status } = reportError(error, stderr.isTTY ? { color: stderr.hasColors() } : undefined);
  writeStderr(text);
  process.exitCode = status;
}

main(process.argv.slice(2)).catch(fail);
