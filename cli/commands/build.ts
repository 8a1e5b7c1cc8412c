import type { Command } from "commander";
import { loadProgram } from "../../lab/load-program.ts";
import { encodeModule } from "../../vm/bytecode/binary.ts";
import { parseInput } from "../input.ts";
import { writeResult } from "../output.ts";

export function define(command: Command): void {
  command
    .argument("<file>", "a .lox, .sasm or .sbc file, or - for standard input")
    .requiredOption("-o, --output <file>", "the .sbc file to write, or - for standard output")
    .action(async (file: string, { output }: { output: string }) => {
      writeResult(output, encodeModule(await parseInput(file, loadProgram)));
    });
}
