/** V8 flags. The command line owns its process and may set them; the library may not. */

import { setFlagsFromString } from "node:v8";

/**
 * The back end is much code that runs for a short time, so what counts is how soon V8 has optimized it. Call this after
 * the imports: Node.js cannot use its cached code for the built-in modules that it loads later.
 */
export function tuneEngineForCompiling(): void {
  // An inlined `map` gives arrays of another hidden class, which throws away the code of all that read them.
  setFlagsFromString("--no-turbo-inline-array-builtins");
  // Inlining larger functions costs V8 more time than the back end then saves.
  setFlagsFromString("--max-inlined-bytecode-size=60");
}

/**
 * For the JIT's own allocators on many functions. Loops are then short and soon run again, so V8 need not compile one
 * twice, by peeling it or for on-stack replacement. A simulator or a slow allocator does need the latter.
 */
export function tuneEngineForShortLoops(): void {
  setFlagsFromString("--no-turbo-loop-peeling");
  setFlagsFromString("--no-use-osr");
}
