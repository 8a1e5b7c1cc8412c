/** What only some of `createRuntime`'s options need. In the built package, Node.js loads it on the first call. */

import { passesNamed } from "../jit/backend/passes/passes.ts";
import { allocatorNamed } from "../jit/regalloc/registry.ts";
import { nativeTargetOptions } from "../targets/native/target.ts";
import { createSimTarget } from "../targets/sim/target.ts";

const parts = { allocatorNamed, passesNamed, createSimTarget, nativeTargetOptions };

export function optionalParts(): typeof parts {
  return parts;
}
