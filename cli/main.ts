/** The `spillway` command, which launcher.ts starts. It loads only what the command line needs. */

import { readInput } from "../runtime/node/files.ts";
import { namesRun, plainRun, withCommand } from "./command-line.ts";
import { writeStderr } from "./output.ts";

async function main(words: readonly string[]): Promise<void> {
  const plain = plainRun(words);
  if (plain === undefined) {
    await (await import("./parse-command.ts")).parseAndRun(words);
    if (!namesRun(words)) return;
  } else {
    const { runProgram, textAsInput } = await import("./run-program.ts");
    await runProgram(plain.isText ? textAsInput(plain.program) : readInput(plain.program), plain.args, plain.flags);
  }
  // All output is written. Left to itself, V8 would first finish a collection that the VM's large memory has started.
  process.exit();
}

async function fail(error: unknown): Promise<void> {
  const { reportError, terminalOf } = await import("./report.ts");
  const { text, status } = reportError(error, terminalOf(process.stderr));
  writeStderr(text);
  process.exitCode = status;
}

main(withCommand(process.argv.slice(2))).catch(fail);
