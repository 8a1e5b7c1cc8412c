import { isatty } from "node:tty";
import type { Command } from "commander";
import { Engine } from "../../runtime/engine.ts";
import { ExitRequest } from "../../vm/errors.ts";
import type { Io } from "../../vm/io.ts";
import { type EngineFlags, loadEngineOptions } from "../engine-options.ts";
import { ReplSession } from "../repl-session.ts";
import { runOnTerminal } from "../repl-terminal.ts";
import { addEngineOptions } from "../run-options.ts";

export function define(command: Command): void {
  addEngineOptions(command).action(repl);
}

async function repl(flags: EngineFlags): Promise<void> {
  const { streams, ...options } = await loadEngineOptions(flags, []);
  let isLineOpen = false;
  const write = (text: string): void => {
    if (text !== "") isLineOpen = !text.endsWith("\n");
    streams.write(text);
  };
  const engine = new Engine({ ...options, streams: { ...streams, write, writeLine: undefined } });
  const session = new ReplSession(engine);
  const endLine = (): void => {
    if (isLineOpen) write("\n");
    streams.flush?.();
  };
  try {
    if (isatty(0)) await runOnTerminal(session, endLine);
    else for (const line of linesOf(engine.vm.io)) session.addLine(line);
    session.endOfInput();
  } catch (error) {
    if (!(error instanceof ExitRequest)) throw error;
    process.exitCode = error.status;
  }
}

/** Through the program's own input, so that `getc` reads what follows its entry. */
function* linesOf(io: Io): Generator<string> {
  for (let line = io.readLine(); line !== undefined; line = io.readLine()) yield* line.split("\r");
}
