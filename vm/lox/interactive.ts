/** Compiles one entry of a read-eval-print loop, which may leave out its last semicolon and may have a value. */

import type { BytecodeModule } from "../bytecode/module.ts";
import { CompileError } from "../errors.ts";
import { compileScript } from "./compiler.ts";
import { parseLox } from "./parser.ts";
import type { LoxFunction } from "./syntax.ts";

export interface Entry {
  /** If the entry ends in an expression whose value is to be shown, its script returns that value. Otherwise nil. */
  readonly module: BytecodeModule;
  /** It ends in an expression without a semicolon, so its value was asked for and is shown even if it is nil. */
  readonly showsNil: boolean;
}

const ASSIGNMENTS = ["assign", "setField", "setIndex"];

/** Whether the first error is only that the text ends too soon, so that another line may complete it. */
export function isUnfinished(error: unknown): boolean {
  return error instanceof CompileError && /^\[line \d+\] Error( at end|: Unterminated)/.test(error.message);
}

export function compileEntry(source: string, firstLine: number): Entry {
  const { script, hasSemicolon } = parseEntry(source, firstLine);
  const last = script.body.at(-1);
  if (last?.kind !== "expression" || (hasSemicolon && ASSIGNMENTS.includes(last.value.kind))) {
    return { module: compileScript(script), showsNil: false };
  }
  const body = script.body.with(-1, { kind: "return", value: last.value, line: last.line });
  return { module: compileScript({ ...script, body }), showsNil: !hasSemicolon };
}

function parseEntry(source: string, firstLine: number): { script: LoxFunction; hasSemicolon: boolean } {
  try {
    return { script: parseLox(source, firstLine), hasSemicolon: true };
  } catch (error) {
    if (!isUnfinished(error)) throw error;
    try {
      // On a line of its own, in case the entry ends in a comment.
      return { script: parseLox(`${source}\n;`, firstLine), hasSemicolon: false };
    } catch {
      throw error;
    }
  }
}
