/** What the JIT tells of its work: to `onEvent`, to `--trace` and in the statistics. */

/** A method, or one of its loops. */
export interface CodePlace {
  /** The function's name, or `script`. */
  readonly method: string;
  /** Whether the code is for one loop, which it enters by on-stack replacement. */
  readonly osr: boolean;
  /** Where that loop or the function starts. */
  readonly line: number;
}

interface Attempt extends CodePlace {
  /** The optimization level: `quick`, `basic` or `full`. */
  readonly level: string;
  /** The same as `level`. */
  readonly rung: string;
  readonly allocator: string;
  /** Why the method was compiled, and why at this level. */
  readonly why: string;
  readonly ms: number;
  readonly units: number;
  readonly predictedMs: number;
  readonly predictedUnits: number;
}

export interface CompileEvent extends Attempt {
  readonly type: "compile";
  /** `speculative` code leaves out paths not yet seen, `specialized` code assumes only types, `generic` code nothing. */
  readonly code: "speculative" | "specialized" | "generic";
  readonly bytes: number;
  /** From the allocator: a cap that it reached, or another algorithm that finished its job. */
  readonly notes: readonly string[];
}

/** A compile that ran out of budget, and was dropped. */
export interface OverrunEvent extends Attempt {
  readonly type: "overrun";
  /** The step that it had reached. */
  readonly stage: string;
  /** What happens instead. */
  readonly outcome: string;
  /** The allocator that compiles this method from now on, if the named one is replaced. */
  readonly replacedBy?: string;
}

/** A hot method that is not compiled, for now or for good. */
export interface DeferEvent extends CodePlace {
  readonly type: "defer";
  readonly why: string;
}

/** A guard of optimized code has failed, and the interpreter goes on with its frame. */
export interface DeoptEvent extends CodePlace {
  readonly type: "deopt";
  /** The function in which the guard stood, which may have been inlined. */
  readonly method: string;
  /** The guard's line. */
  readonly line: number;
  /** The speculation that failed. docs/trace.md explains each. */
  readonly reason: "unreached" | "type" | "target" | "integer" | "range" | "stress";
  /** The function whose code was running. */
  readonly within: string;
  /** Where that function, or its compiled loop, starts. */
  readonly withinLine: number;
  /** Whether the code is given up. It is kept while a failure seems rare. */
  readonly discarded: boolean;
}

/** One module of baseline code, named after the method that had become warm. Of a script, only loops are compiled. */
export interface BaselineEvent extends CodePlace {
  readonly type: "baseline";
  /** All that it holds. */
  readonly methods: readonly CodePlace[];
  /** Of bytecode. */
  readonly instructions: number;
  readonly bytes: number;
  readonly ms: number;
  readonly units: number;
}

export type JitEvent = BaselineEvent | CompileEvent | OverrunEvent | DeferEvent | DeoptEvent;

export const DEOPT_CAUSES: Readonly<Record<DeoptEvent["reason"], string>> = {
  unreached: "a path not seen before",
  type: "another type",
  target: "another shape or callee",
  integer: "not an integer",
  range: "out of range",
  stress: "forced by --stress",
};

/** One line, without its line break. */
export function formatEvent(event: JitEvent): string {
  const unit = `${event.method}${event.osr ? `, loop at line ${event.line}` : ""}`;
  switch (event.type) {
    case "baseline": {
      const others = event.methods.length - 1;
      const company = others > 0 ? ` and ${others} more` : "";
      return `baseline ${unit}${company}: ${event.instructions} instructions, ${event.bytes} bytes, ${event.ms.toFixed(2)} ms`;
    }
    case "compile": {
      const notes = event.notes.map((note) => `; note: ${note}`).join("");
      const made = `${event.bytes} bytes of ${event.code} code`;
      return `compile ${unit}: ${event.level} with ${event.allocator}, ${made}, ${formatCost(event)}; ${event.why}${notes}`;
    }
    case "overrun":
      return `budget  ${unit}: ${event.level} with ${event.allocator} ran out in ${event.stage}, ${formatCost(event)}; ${event.outcome}`;
    case "defer":
      return `budget  ${unit}: ${event.why}`;
    case "deopt": {
      const within = event.within === event.method ? "" : `, inlined in ${event.within}`;
      const reason = `${event.reason} (${DEOPT_CAUSES[event.reason]})`;
      const code = event.osr ? `code for the loop at line ${event.withinLine}` : "code";
      return `deopt   ${event.method}, line ${event.line}${within}: ${reason}; ${code} ${event.discarded ? "discarded" : "kept"}`;
    }
  }
}

function formatCost({ ms, units, predictedMs, predictedUnits }: Attempt): string {
  return `${ms.toFixed(2)} ms and ${units}u (predicted ${predictedMs.toFixed(2)} ms and ${predictedUnits}u)`;
}
