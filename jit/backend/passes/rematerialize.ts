/**
 * Rematerialization before allocation: Simpson's method, as Makarov gives it ("Fighting Register Pressure in GCC",
 * 2004). While a block has too few registers, a value that leaves it live without being used in it, and whose operands
 * stay live anyway, is rematerialized further down. Makarov's own variant, after allocation, is not implemented.
 *
 * Departures: in SSA a definition is available wherever its value is live, so there is no dataflow of patterns. The
 * copies sink all the way, to the first use in each block, or the value is left alone. They must not run so often that
 * reloads would be cheaper. A value that a frame state holds is left alone.
 */

import { Pressure } from "./before/pressure.ts";
import { recomputeValues } from "./before/recompute.ts";
import type { PassBefore } from "./pass.ts";

export const rematerialize: PassBefore = {
  stage: "before",
  name: "rematerialize",
  description: "rematerializes a value after blocks of high register pressure if its operands are live there anyway",
  source: "Makarov, Fighting Register Pressure in GCC, 2004",
  run(graph, machine, budget) {
    recomputeValues(new Pressure(graph, machine, budget), { withinBlocks: false, extendsOperand: false }, budget);
  },
};
