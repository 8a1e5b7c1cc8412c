/** The errors that a program, as opposed to a fault in Spillway, can cause. */

export interface Diagnostic {
  /** The whole message, place included, such as `[line 3] Error at ')': Expect expression.` */
  readonly text: string;
  readonly line?: number;
  readonly column?: number;
}

/** A program that does not compile, assemble, decode or verify. */
export class CompileError extends Error {
  override readonly name = "CompileError";
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map((diagnostic) => diagnostic.text).join("\n"));
    this.diagnostics = diagnostics;
  }
}

/** An error with one cause, at a line of the input if it has one. */
export function compileError(message: string, line?: number, column?: number): CompileError {
  const text = line === undefined ? `Error: ${message}` : `[line ${line}] Error: ${message}`;
  return new CompileError([{ text, line, column }]);
}
