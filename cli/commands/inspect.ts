import type { Command } from "commander";
import { optimizationNames } from "../../jit/passes/pipeline.ts";
import { describeErrors } from "../../jit/regalloc/checker/checker.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { type InspectOptions, inspect } from "../../lab/inspect/inspect.ts";
import { formatInspection } from "../../lab/inspect/text.ts";
import { oneOf } from "../../runtime/choices.ts";
import { ExitStatus } from "../exit-status.ts";
import { parseInput } from "../input.ts";
import { addCommonOptions, listOf, outputFile, repeatable } from "../options.ts";
import { writeResult, writeStderr, writeStdout } from "../output.ts";

interface Flags extends InspectOptions {
  readonly allocator?: string[];
  readonly html?: string;
  readonly ir?: string;
}

export function define(command: Command): void {
  command
    .argument("<file>", "a .lox, .sasm, .sbc, .wasm, .wat or .ir file, a case from `fuzz`, or - for standard input")
    .option(
      "--method <name>",
      "the function to show, by default the hottest; NAME@LINE picks a loop, or one of several functions with that name",
    )
    .option(
      "--allocator <allocator>",
      "a name from `spillway allocators`, NAME:option=value:..., or your own module; repeat it to see several side by side",
      repeatable,
    )
    .option("--allocators <list>", "several allocators, comma-separated", listOf(String))
    .option("--disable <list>", "optimizations to leave out", listOf(oneOf("optimization", optimizationNames)));
  addCommonOptions(
    command,
    "passes",
    "target",
    "machine",
    "registers",
    "profile",
    "tier",
    "input",
    "maxCycles",
    "verify",
  )
    .option("--html <file>", "write one self-contained page instead of the text", outputFile(".html"))
    .option("--ir <file>", "write the function as .ir text instead; - is standard output", outputFile(".ir"))
    .action(run);
}

async function run(file: string, flags: Flags): Promise<void> {
  const allocators = [...(flags.allocators ?? []), ...(flags.allocator ?? [])];
  const inspected = await parseInput(file, (input) => inspect(input, { ...flags, allocators }));
  const { inspection, ir } = inspected;
  if (flags.ir !== undefined) {
    if (ir === undefined) throw new OptionError(`${file} is an allocator's input, which has no IR to write`);
    writeResult(flags.ir, ir);
  }
  if (flags.html !== undefined) {
    const { renderDocument } = await import("../../lab/pages/document.ts");
    const title = `${inspection.method} in ${inspection.file}`;
    writeResult(flags.html, await renderDocument("inspect", title, await inspected.withOtherFunctions()));
  }
  if (flags.ir === undefined && flags.html === undefined) writeStdout(formatInspection(inspection));
  const wrong = inspection.allocations.find(({ errors }) => errors.length > 0);
  if (wrong === undefined) return;
  writeStderr(`error: ${describeErrors(inspection.method, wrong.errors)}\n`);
  process.exitCode = ExitStatus.badProgram;
}
