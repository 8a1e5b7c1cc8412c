import type { Command } from "commander";
import { loadProgram } from "../../runtime/node/load-program.ts";
import { disassemble } from "../../vm/bytecode/disassembler.ts";
import { parseInput } from "../input.ts";
import { outputFile } from "../options.ts";
import { writeResult } from "../output.ts";

export function define(command: Command): void {
  command
    .argument("<file>", "a .lox, .sasm or .sbc file, or - for standard input")
    .option("-o, --output <file>", "the .sasm file to write instead of standard output", outputFile(".sasm"))
    .action(async (file: string, { output = "-" }: { output?: string }) => {
      writeResult(output, disassemble(await parseInput(file, loadProgram)));
    });
}
