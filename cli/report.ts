/** Turns whatever a command throws into a message and an exit status. Only a fault in code shows a stack trace. */

import { closestMatch } from "leven";
import { AllocationError } from "../jit/regalloc/checker/checker.ts";
import { OptionError } from "../jit/support/option-error.ts";
import { FileError } from "../runtime/node/files.ts";
import { ADDRESS_SPACE_IS_SHORT, isAddressSpaceError } from "../vm/address-space.ts";
import { CompileError, type Diagnostic, RuntimeError } from "../vm/errors.ts";
import { hintsFor } from "./dialect-hints.ts";
import { ExitStatus } from "./exit-status.ts";
import { type Source, sourceOf } from "./input.ts";

export interface Terminal {
  readonly color: boolean;
}

export interface Report {
  readonly text: string;
  readonly status: ExitStatus;
}

/** Undefined for a file or a pipe. */
export function terminalOf(stream: NodeJS.WriteStream): Terminal | undefined {
  return stream.isTTY ? { color: stream.hasColors() } : undefined;
}

/** Only a terminal gets excerpts and hints. Elsewhere a program's errors keep clox's format. */
export function reportError(error: unknown, terminal: Terminal | undefined): Report {
  const red = (text: string): string => (terminal?.color ? `\x1b[1;31m${text}\x1b[0m` : text);
  const say = (message: string, status: ExitStatus): Report => ({ text: `${red("error:")} ${message}\n`, status });

  const source = terminal && error instanceof Error ? sourceOf(error) : undefined;
  const file = { name: source?.name ?? "", lines: linesOf(source) };
  if (error instanceof CompileError) {
    const parts = error.diagnostics.map((diagnostic) => `${red(diagnostic.text)}\n${excerpt(file, diagnostic)}`);
    return { text: parts.join(""), status: ExitStatus.badProgram };
  }
  if (error instanceof RuntimeError) {
    const { message, trace } = error;
    const line = trace.at(0)?.line;
    const hints = terminal === undefined ? [] : hintsFor(message, file.lines[(line ?? 0) - 1] ?? "");
    const calls = `${error.report()}\n`.slice(message.length + 1);
    const text = `${red(message)}\n${excerpt(file, { line })}${calls}${hints.map((hint) => `hint: ${hint}\n`).join("")}`;
    return { text, status: ExitStatus.runtimeError };
  }
  if (error instanceof AllocationError) return say(error.message, ExitStatus.badProgram);
  if (error instanceof OptionError) return say(error.message + suggestion(error), ExitStatus.usage);
  if (error instanceof FileError) {
    return say(error.message, error.action === "read" ? ExitStatus.cannotRead : ExitStatus.cannotWrite);
  }
  if (isAddressSpaceError(error)) return say(ADDRESS_SPACE_IS_SHORT, ExitStatus.systemError);
  return say(`unexpected ${error instanceof Error ? error.stack : String(error)}`, ExitStatus.runtimeError);
}

function suggestion({ given, known }: OptionError): string {
  if (!given) return "";
  const word = given.toLowerCase();
  const nearest =
    closestMatch(word, known, { maxDistance: Math.ceil(word.length / 3) }) ??
    known.find((name) => word.length >= 3 && name.includes(word));
  return nearest === undefined ? "" : `\n(Did you mean ${nearest}?)`;
}

function linesOf(source: Source | undefined): string[] {
  try {
    return source?.text().split("\n") ?? [];
  } catch (error) {
    if (error instanceof CompileError) return [];
    throw error;
  }
}

const EXCERPT_WIDTH = 100;

/** A file's control characters must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/(?!\t)\p{Cc}/gu, " ");
}

function excerpt(
  { name, lines }: { name: string; lines: readonly string[] },
  { line, column }: Omit<Diagnostic, "text">,
): string {
  if (line === undefined || !lines[line - 1]) return "";
  const start = Math.max(0, (column ?? 0) - EXCERPT_WIDTH + 20);
  const shown = printable(lines[line - 1].slice(start, start + EXCERPT_WIDTH));
  const gutter = `  ${line} `;
  const place = `${printable(name)}:${line}${column === undefined ? "" : `:${column}`}`;
  const quoted = `${"-->".padStart(gutter.length + 2)} ${place}\n${gutter}| ${shown}\n`;
  if (column === undefined) return quoted;
  const indent = shown.slice(0, column - 1 - start).replace(/[^\t]/gu, " ");
  return `${quoted}${" ".repeat(gutter.length)}| ${indent}^\n`;
}
