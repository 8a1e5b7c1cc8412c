import type { Command } from "commander";
import { inspect } from "../../lab/inspect/inspect.ts";
import { formatInspection } from "../../lab/inspect/text.ts";
import { parseInput } from "../input.ts";
import { addCommonOptions, type CommonOptions, listOf, outputFile, repeatable } from "../options.ts";
import { writeResult, writeStdout } from "../output.ts";

interface Flags extends Omit<CommonOptions, "allocator"> {
  readonly method?: string;
  readonly allocator?: string[];
  readonly allocators?: string[];
  readonly html?: string;
  readonly ir?: string;
}

export function define(command: Command): void {
  command
    .argument("<file>", "a .lox, .sasm, .sbc, .wasm, .wat or .ir file, or - for standard input")
    .option(
      "--method <name>",
      "the function to show, by default the hottest; NAME@LINE picks a loop, or one of several functions with that name",
    )
    .option(
      "--allocator <allocator>",
      "a name from `spillway allocators`, NAME:option=value:..., or your own module; repeat it to see several side by side",
      repeatable,
    )
    .option("--allocators <list>", "several allocators, comma-separated", listOf(String));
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
  const { inspection, ir } = await parseInput(file, (input) => inspect(input, { ...flags, allocators }));
  if (flags.ir !== undefined) writeResult(flags.ir, ir);
  if (flags.html !== undefined) {
    const { renderDocument } = await import("../../lab/pages/document.ts");
    writeResult(flags.html, await renderDocument("inspect", `${inspection.method} in ${inspection.file}`, inspection));
  }
  if (flags.ir === undefined && flags.html === undefined) writeStdout(formatInspection(inspection));
}
