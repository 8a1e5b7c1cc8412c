/** Turns whatever a command throws into a message and an exit status. Only a fault in code shows a stack trace. */

import { closestMatch } from "leven";
import { AllocationError } from "../jit/regalloc/checker/checker.ts";
import { OptionError } from "../jit/support/option-error.ts";
import { FileError, type InputFile } from "../runtime/node/files.ts";
import { ADDRESS_SPACE_IS_SHORT, isAddressSpaceError } from "../vm/address-space.ts";
import { CompileError, type Diagnostic, RuntimeError } from "../vm/errors.ts";
import { decodeText } from "../vm/text.ts";
import { ExitStatus } from "./exit-status.ts";
import { sourceOf } from "./input.ts";

export interface Terminal {
  readonly color: boolean;
}

export interface Report {
  readonly text: string;
  readonly status: ExitStatus;
}

/** `terminal` is undefined if the text goes to a file or a pipe. */
export function reportError(error: unknown, terminal: Terminal | undefined): Report {
  const red = (text: string): string => (terminal?.color ? `\x1b[1;31m${text}\x1b[0m` : text);
  const say = (message: string, status: ExitStatus): Report => ({ text: `${red("error:")} ${message}\n`, status });

  if (error instanceof CompileError) {
    const lines = terminal === undefined ? [] : linesOf(sourceOf(error));
    const parts = error.diagnostics.map((diagnostic) => `${red(diagnostic.text)}\n${excerpt(lines, diagnostic)}`);
    return { text: parts.join(""), status: ExitStatus.badProgram };
  }
  if (error instanceof RuntimeError) return { text: `${error.report()}\n`, status: ExitStatus.runtimeError };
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

function linesOf(input: InputFile | undefined): string[] {
  try {
    return input === undefined ? [] : decodeText(input.bytes).split("\n");
  } catch (error) {
    if (error instanceof CompileError) return [];
    throw error;
  }
}

const EXCERPT_WIDTH = 100;

function excerpt(lines: readonly string[], { line, column }: Diagnostic): string {
  if (line === undefined || !lines[line - 1]) return "";
  const start = Math.max(0, (column ?? 0) - EXCERPT_WIDTH + 20);
  // A file's control characters must not reach the terminal.
  const shown = lines[line - 1].slice(start, start + EXCERPT_WIDTH).replace(/(?!\t)\p{Cc}/gu, " ");
  const gutter = `  ${line} `;
  const quoted = `${gutter}| ${shown}\n`;
  if (column === undefined) return quoted;
  const indent = shown.slice(0, column - 1 - start).replace(/[^\t]/gu, " ");
  return `${quoted}${" ".repeat(gutter.length)}| ${indent}^\n`;
}
