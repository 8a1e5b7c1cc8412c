import type { Command } from "commander";
import { OptionError } from "../../jit/support/option-error.ts";
import { loadProgram } from "../../runtime/node/load-program.ts";
import { encodeModule } from "../../vm/bytecode/binary.ts";
import type { BytecodeModule } from "../../vm/bytecode/module.ts";
import { decodeText } from "../../vm/text.ts";
import { parseInput } from "../input.ts";
import { duration, listOf, outputFile } from "../options.ts";
import { writeResult, writeStderr } from "../output.ts";

interface Flags {
  readonly output: string;
  readonly annotate?: boolean;
  readonly machine?: string[];
  readonly input?: string;
  readonly timeLimit?: number;
}

export function define(command: Command): void {
  command
    .argument("<file>", "a .lox, .sasm or .sbc file, or - for standard input")
    .requiredOption("-o, --output <file>", "the .sbc file to write, or - for standard output", outputFile(".sbc"))
    .option("--annotate", "run the program once with its output discarded, and store spill hints for --allocator split")
    .option("--machine <list>", "the machines to store hints for; by default wasm,x86-64", listOf(String))
    .option("--input <file>", "the standard input of that run; by default empty")
    .option("--time-limit <time>", "stop that run after this long; by default 5s", duration)
    .action(build);
}

async function build(file: string, flags: Flags): Promise<void> {
  if (!flags.annotate && (flags.machine ?? flags.input ?? flags.timeLimit) !== undefined) {
    throw new OptionError("--machine, --input and --time-limit need --annotate");
  }
  const module = await parseInput(file, loadProgram);
  writeResult(flags.output, encodeModule(flags.annotate ? await withHints(module, flags) : module));
}

/** A plain build loads neither the JIT nor the solver. */
async function withHints(module: BytecodeModule, { machine, input, timeLimit }: Flags): Promise<BytecodeModule> {
  const { annotate } = await import("../../lab/annotate.ts");
  const { loadMachine } = await import("../../runtime/node/load-machine.ts");
  return annotate(module, {
    machines: machine?.map(loadMachine),
    input: input === undefined ? undefined : await parseInput(input, ({ bytes }) => decodeText(bytes)),
    timeLimit,
    onWarning: (message) => writeStderr(`${message}\n`),
  });
}
