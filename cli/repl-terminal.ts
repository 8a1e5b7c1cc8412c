/** The REPL on a terminal: line editing, completion of globals, and a history that lasts between sessions. */

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import manifest from "../package.json" with { type: "json" };
import { writeStderr, writeWarning } from "./output.ts";
import type { ReplSession } from "./repl-session.ts";

const HISTORY_SIZE = 1000;

class History {
  /** Empty if no history is kept. */
  private path = process.env.SPILLWAY_HISTORY ?? join(homedir(), ".spillway_history");

  /** The newest first. */
  read(): string[] {
    const text = this.use((path) => (existsSync(path) ? readFileSync(path, "utf8") : "")) ?? "";
    return text.split("\n").filter(Boolean).slice(-HISTORY_SIZE).reverse();
  }

  /** Appending keeps the lines of sessions that run side by side. */
  add(line: string): void {
    if (line.trim() !== "") this.use((path) => appendFileSync(path, `${line}\n`, { mode: 0o600 }));
  }

  private use<Result>(action: (path: string) => Result): Result | undefined {
    try {
      return this.path === "" ? undefined : action(this.path);
    } catch (error) {
      writeWarning(`the history is not saved: ${error instanceof Error ? error.message : error}`);
      this.path = "";
      return undefined;
    }
  }
}

/** `endLine` ends a line that the program left open, which the prompt would otherwise erase. */
export async function runOnTerminal(session: ReplSession, endLine: () => void): Promise<void> {
  const history = new History();
  const editor = createInterface({
    input: process.stdin,
    output: process.stdout.isTTY ? process.stdout : process.stderr,
    history: history.read(),
    historySize: HISTORY_SIZE,
    completer(line: string): [string[], string] {
      const word = /\w*$/.exec(line)?.[0] ?? "";
      return [word === "" ? ["  "] : session.globalNames.filter((name) => name.startsWith(word)), word];
    },
  });
  const prompt = (): void => {
    editor.setPrompt(session.isInEntry ? "... " : "> ");
    editor.prompt();
  };
  editor.on("SIGINT", () => {
    session.dropEntry();
    editor.write(null, { ctrl: true, name: "e" });
    editor.write(null, { ctrl: true, name: "u" });
    writeStderr("(Ctrl-D exits.)\n");
    prompt();
  });
  writeStderr(`Spillway ${manifest.version}. Type Lox; Ctrl-D exits.\n`);
  prompt();
  try {
    for await (const line of editor) {
      history.add(line);
      // Otherwise Ctrl-C could not end an endless loop, nor `getc` read whole lines.
      process.stdin.setRawMode(false);
      session.addLine(line);
      endLine();
      process.stdin.setRawMode(editor.terminal);
      prompt();
    }
    writeStderr("\n");
  } finally {
    editor.close();
  }
}
