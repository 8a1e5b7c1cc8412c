/**
 * Scheduling that is sensitive to register allocation (Norris and Pollock, "Register Allocation Sensitive Region
 * Scheduling", 1995), in three steps:
 *
 *   1. Live value reduction: where too many values are live, a definition moves down to its uses, duplicated if need
 *      be, provided that one of its operands is live there.
 *   2. Invariant motion: a computation leaves its loop if that adds no live value, or a register stays spare.
 *   3. Integrated prepass scheduling orders each block for latency, or to free registers once they run short.
 *
 * Departures: regions are blocks, and each step runs once. The machines issue one instruction a cycle, so there are no
 * idle units to feed by peeling or by forward and backward motion. Only pure operations leave their block. Reduction,
 * which backfires in the paper's own results, must pay at the blocks' frequencies.
 */

import { hoistInvariants } from "./before/hoist.ts";
import { scheduleBlocks } from "./before/list-scheduler.ts";
import { Pressure } from "./before/pressure.ts";
import { recomputeValues } from "./before/recompute.ts";
import type { PassBefore } from "./pass.ts";

export const schedule: PassBefore = {
  stage: "before",
  name: "schedule",
  description: "moves and orders instructions to hide latency where registers are spare, and to free them where not",
  source: "Norris and Pollock, Register Allocation Sensitive Region Scheduling, 1995",
  run(graph, machine, budget) {
    let pressure = new Pressure(graph, machine, budget);
    if (recomputeValues(pressure, { withinBlocks: true, extendsOperand: true }, budget)) {
      pressure = new Pressure(graph, machine, budget);
    }
    if (hoistInvariants(pressure, budget)) pressure = new Pressure(graph, machine, budget);
    scheduleBlocks(pressure, budget);
  },
};
