/** How the command sets up V8 for a run with the JIT. It owns its process and may do this; the library may not. */

import { readdirSync } from "node:fs";
import { createRequire } from "node:module";

const BACKGROUND_NICENESS = 10;
/** A longer source takes so long to parse that V8 would start to optimize the parser. */
const LONG_SOURCE_BYTES = 4096;

/** The flags and their defaults are those of this version, which Node.js 20 has. Others have renamed the first. */
const TUNED_V8 = "11.3.";
const FLAGS = [
  // The parser and the compilers are mostly done before V8's code for them is ready, and the program's own WebAssembly
  // would wait behind those compiles.
  { name: "interrupt-budget", tuned: 400_000, usual: 67_584 },
  // The optimizer's graphs would make V8 grow its young generation to 16 MB, which gains it next to nothing.
  { name: "semi-space-growth-factor", tuned: 1, usual: 2 },
  // The JIT keeps its code within the host's stack itself, and a run never interrupts a loop from outside.
  { name: "wasm-stack-checks", tuned: false, usual: true },
] as const;

/** The launcher and the cached scripts each have a copy of this module, but the flags belong to the process. */
const IS_TUNED = Symbol.for("spillway.isTuned");
const isTuned = (): boolean => Reflect.get(process, IS_TUNED) === true;

const loadBuiltin = (name: string): unknown => createRequire(process.execPath)(name);

function formatFlag(name: string, value: number | boolean): string {
  return typeof value === "number" ? `--${name}=${value}` : `--${value ? "" : "no-"}${name}`;
}

function setFlags(tuned: boolean): void {
  if (tuned === isTuned() || !process.versions.v8.startsWith(TUNED_V8)) return;
  const { setFlagsFromString } = loadBuiltin("node:v8") as typeof import("node:v8");
  setFlagsFromString(FLAGS.map((flag) => formatFlag(flag.name, tuned ? flag.tuned : flag.usual)).join(" "));
  Reflect.set(process, IS_TUNED, tuned);
}

/** A short program may end before the JIT starts, and should not pay for setting flags. */
export function tuneForSource(bytes: number): void {
  if (bytes >= LONG_SOURCE_BYTES) setFlags(true);
}

export function tuneForJit(): void {
  withUsualFlags(lowerBackgroundThreads);
  setFlags(true);
}

/**
 * For loading code: V8 accepts saved bytecode, ours or that of Node.js, only under the flags that it was saved with.
 */
export function withUsualFlags<Result>(load: () => Result): Result {
  const wasTuned = isTuned();
  setFlags(false);
  const result = load();
  setFlags(wasTuned);
  return result;
}

/** For before a worker thread starts, which loads such code at a time of its own. */
export function restoreFlags(): void {
  setFlags(false);
}

/**
 * V8 optimizes the JIT and its output on four threads, however few cores there are, and on two cores they take the
 * processor from the program itself. Linux gives each thread a priority of its own, so there they can be made to yield.
 */
function lowerBackgroundThreads(): void {
  if (process.platform !== "linux") return;
  try {
    const { getPriority, setPriority } = loadBuiltin("node:os") as typeof import("node:os");
    const niceness = Math.min(19, getPriority() + BACKGROUND_NICENESS);
    for (const thread of readdirSync("/proc/self/task").map(Number)) {
      if (thread !== process.pid) setPriority(thread, niceness);
    }
  } catch {
    // Without /proc or the permission, the run is only a little slower.
  }
}
