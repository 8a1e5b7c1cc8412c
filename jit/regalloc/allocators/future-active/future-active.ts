/**
 * Allocation without intervals, after Ian Rogers, "Efficient Global Register Allocation" (2020). One scan over the
 * blocks, in any order, knows only their live-in and live-out sets. Each register has an active value, and a
 * future-active set of those that will be in it later: values paused in a hole, and phis that a predecessor has
 * reserved it for. A new value takes the cheapest register in which nothing is live at the same time. If there is none,
 * the live value that needs the fewest moves is split, with a spill after its definition and fills before its uses, and
 * the scan starts again.
 *
 * Departures from the paper, whose target has as many registers as it asks for:
 * - Its high registers are stack slots here, and moves are weighed by frequency, since the aim is not code size.
 * - A pass repairs each failure and goes on, and only then restarts. A restart for each would take quadratic time.
 * - A value is tested against all pre-allocated operands and clobbers at once, by a mask found beforehand.
 * - Completion picks the registers of fills among those that the scan keeps free for them. A shared fill serves the
 *   uses that follow it for as long as its register is spare, up to the next join.
 * - Definitions are not sunk, and there are no costs for debug variables or register pairs.
 */

import type { Allocator } from "../../contract.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { blockOrders } from "../scan-family/block-orders.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";
import { Preferences } from "../scan-family/preferences.ts";
import { Pass, type PassContext } from "./pass.ts";

/** Gives the last pass, which is a valid assignment even if it had failures to repair. */
export function scanWithoutIntervals(context: AllocationContext): { pass: Pass; restarts: number } {
  const { input, machine, budget, options, notes } = context;
  const shared: PassContext = {
    ...context,
    order: blockOrders[String(options.order)](input.blocks),
    forbidden: forbiddenRegisters(context),
    costs: computeSpillWeights(input, machine, budget),
    split: new Uint8Array(input.values.length),
    preferences: new Preferences(context),
  };
  let pass = new Pass(shared);
  let restarts = 0;
  for (; pass.failures > 0 && restarts < Number(options.restarts); restarts++) pass = new Pass(shared);
  if (pass.failures > 0) notes.add(`stopped at ${restarts} restarts, and kept the repairs of the last pass`);
  return { pass, restarts };
}

export const futureActive: Allocator = {
  name: "future-active",
  description: "Scans blocks without intervals, pausing values in their holes, and restarts after splitting",
  source: 'Rogers, "Efficient Global Register Allocation", 2020',
  complexity: "O(n (k + f log n)) for each restart, with f future-active values at once",
  options: {
    order: {
      description: "The order in which blocks are visited",
      default: "layout",
      choices: Object.keys(blockOrders),
    },
    fills: {
      description: "Let the uses of a split value share a fill, or fill before each",
      default: "shared",
      choices: ["shared", "each-use"],
    },
    restarts: { description: "How often the scan may start again after failures", default: 16, least: 0 },
  },
  allocate: withContext((context) =>
    complete(context, scanWithoutIntervals(context).pass.registers, { linger: context.options.fills === "shared" }),
  ),
};
