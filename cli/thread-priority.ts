/** The command line owns its process, so it may change the priorities of its threads; the library may not. */

import { readdirSync } from "node:fs";
import { createRequire } from "node:module";

const BACKGROUND_NICENESS = 10;

/**
 * V8 optimizes the JIT and its output on four threads, however few cores there are, and on two cores they take the
 * processor from the program itself. Linux gives each thread a priority of its own, so there they can be made to yield.
 */
export function lowerBackgroundThreads(): void {
  if (process.platform !== "linux") return;
  try {
    const { getPriority, setPriority }: typeof import("node:os") = createRequire(process.execPath)("node:os");
    const niceness = Math.min(19, getPriority() + BACKGROUND_NICENESS);
    for (const thread of readdirSync("/proc/self/task").map(Number)) {
      if (thread !== process.pid) setPriority(thread, niceness);
    }
  } catch {
    // Without /proc or the permission, the run is only a little slower.
  }
}
