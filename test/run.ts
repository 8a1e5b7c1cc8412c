import { built } from "./cli/helpers.ts";

/** The real build. Through the test runner's module loader the interpreter is many times slower. */
export const library = await import(built("index.js"));
export const builtRegalloc = await import(built("regalloc.js"));
const { assemble, createRuntime, RuntimeError } = library;

/** Runs a program in a new runtime. `text` is all that it printed, and then its error as the command reports it. */
export function run(program, options = {}) {
  let text = "";
  const events = [];
  const write = (piece) => {
    text += piece;
  };
  const runtime = createRuntime({ write, writeError: write, onEvent: (event) => events.push(event), ...options });
  try {
    runtime.run(program);
  } catch (error) {
    if (!(error instanceof RuntimeError)) throw error;
    text += `${error.report()}\n`;
  }
  const ofType = (wanted) => events.filter(({ type }) => type === wanted);
  return {
    text,
    lines: text.split("\n").slice(0, -1),
    events,
    compiles: ofType("compile"),
    deopts: ofType("deopt"),
    overruns: ofType("overrun"),
    stats: runtime.stats(),
  };
}

export function runBundled(program, options) {
  const source = program.source("small");
  return run(program.format === "sasm" ? assemble(source) : source, options);
}
