import type { Command } from "commander";
import { OptionError } from "../../jit/support/option-error.ts";
import { readInput } from "../../runtime/node/files.ts";
import { argumentsAfterDashes, namesRun } from "../command-line.ts";
import { addCommonOptions, outputFile } from "../options.ts";
import { addEngineOptions } from "../run-options.ts";
import { type RunFlags, runProgram, textAsInput } from "../run-program.ts";

export function define(command: Command): void {
  command
    .usage("[options] <file> [-- args...]")
    .argument("[file]", "a .lox, .sasm or .sbc file, or - for standard input")
    .argument("[args...]", "the program's own arguments, which args() returns")
    .option("-e, --eval <source>", "run this Lox text instead of a file");
  addCommonOptions(addEngineOptions(command), "stats", "statsJson")
    .option("--trace-json <file>", "write a timeline in Chrome's trace format, for Perfetto", outputFile(".json"))
    .action(() => run(command.args, command.opts()));
}

function run(operands: readonly string[], { eval: source, ...flags }: RunFlags & { eval?: string }): Promise<void> {
  const args = source === undefined ? operands.slice(1) : operands;
  const words = process.argv.slice(2);
  // A script with a `#!` line gets its arguments without `--`. After `run`, a second file is more likely a mistake.
  if (namesRun(words) && args.length > argumentsAfterDashes(words).length) {
    throw new OptionError(`too many arguments: run takes one program. To pass ${args[0]} to it, put -- before that`);
  }
  if (source !== undefined) return runProgram(textAsInput(source), args, flags);
  if (operands.length === 0)
    throw new OptionError("run needs a file, - for standard input, or -e with a program's text");
  return runProgram(readInput(operands[0]), args, flags);
}
