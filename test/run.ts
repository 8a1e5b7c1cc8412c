import { built } from "./cli/helpers.ts";

/** The real build. Through the test runner's module loader the interpreter is many times slower. */
export const library = await import(built("index.js"));
export const builtRegalloc = await import(built("regalloc.js"));
const { assemble, createRuntime, RuntimeError } = library;

/** The memory of the last run, unless that run made it grow. */
let spareMemory: WebAssembly.Memory | undefined;

/**
 * Each new memory makes V8 collect its whole heap, which takes longer than most tests. So a runtime takes over the
 * memory of the one before, as in the fuzzer. The library has no option for that, so `WebAssembly.Memory` is replaced.
 */
function createOnSpareMemory(options) {
  const spare = spareMemory;
  spareMemory = undefined;
  if (spare === undefined) return createRuntime(options);
  const { Memory } = WebAssembly;
  WebAssembly.Memory = new Proxy(Memory, { construct: () => spare });
  try {
    return createRuntime(options);
  } finally {
    WebAssembly.Memory = Memory;
  }
}

/** Runs a program in a new runtime. `text` is all that it printed, and then its error as the command reports it. */
export function run(program, options = {}) {
  let text = "";
  const events = [];
  const write = (piece) => {
    text += piece;
  };
  const onEvent = (event) => events.push(event);
  const runtime = createOnSpareMemory({ write, writeError: write, onEvent, ...options });
  const { vm } = runtime.engine;
  const initialBytes = vm.memory.bytes.length;
  try {
    runtime.run(program);
  } catch (error) {
    if (!(error instanceof RuntimeError)) throw error;
    text += `${error.report()}\n`;
  }
  if (vm.memory.bytes.length === initialBytes) spareMemory = vm.release().wasm;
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
