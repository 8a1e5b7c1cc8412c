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

export function tooManyErrors(diagnostics: readonly Diagnostic[]): CompileError {
  return new CompileError([...diagnostics, { text: `Error: Stopped after ${diagnostics.length} errors.` }]);
}

/** An error with one cause, at a line of the input if it has one. */
export function compileError(message: string, line?: number, column?: number): CompileError {
  const text = line === undefined ? `Error: ${message}` : `[line ${line}] Error: ${message}`;
  return new CompileError([{ text, line, column }]);
}

export interface TraceEntry {
  /** The function's name; undefined for the script. */
  readonly function: string | undefined;
  readonly line: number;
}

/** A longer trace shows only its two ends. */
const MAX_TRACE_LINES = 100;
const SHOWN_AT_EACH_END = 10;

/** An error while a program runs. The runtime stays usable. */
export class RuntimeError extends Error {
  override readonly name = "RuntimeError";
  /** Every running call, innermost first. */
  readonly trace: readonly TraceEntry[];

  constructor(message: string, trace: readonly TraceEntry[], options?: ErrorOptions) {
    super(message, options);
    this.trace = trace;
  }

  /** The message and the trace, as the command line prints them. */
  report(): string {
    const { trace } = this;
    const format = (entries: readonly TraceEntry[]): string[] =>
      entries.map(
        (entry) => `[line ${entry.line}] in ${entry.function === undefined ? "script" : `${entry.function}()`}`,
      );
    if (trace.length <= MAX_TRACE_LINES) return [this.message, ...format(trace)].join("\n");
    const gap = `... ${trace.length - 2 * SHOWN_AT_EACH_END} more calls ...`;
    return [
      this.message,
      ...format(trace.slice(0, SHOWN_AT_EACH_END)),
      gap,
      ...format(trace.slice(-SHOWN_AT_EACH_END)),
    ].join("\n");
  }
}

/** Thrown when a program calls `exit`. */
export class ExitRequest extends Error {
  override readonly name = "ExitRequest";
  readonly status: number;

  constructor(status: number) {
    super(`The program called exit(${status}).`);
    this.status = status;
  }
}
