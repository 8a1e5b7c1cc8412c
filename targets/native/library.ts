/**
 * Finds machine code for `sin`, `pow` and the like that gives the interpreter's results to the bit. The C library's
 * would not, so these are the very functions behind V8's `Math`, whose addresses Node.js exports.
 */

import { type Operation, ops } from "../../jit/ir/ops.ts";
import { system } from "./system.ts";

/** 0 if the process does not export it. Code then asks the host, which gives the same result more slowly. */
export function libraryFunction(op: Operation): number {
  // A remainder is exact, so every implementation agrees.
  if (op === ops.f64_rem) return system().symbol("fmod");
  const name = `ieee754_${op.name.slice("f64_".length)}_function`;
  const getter = system().symbol(`_ZN2v88internal17ExternalReference${name.length}${name}Ev`);
  return getter === 0 ? 0 : system().addressFrom(getter);
}
