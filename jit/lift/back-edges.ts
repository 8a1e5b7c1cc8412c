/**
 * Which loops get a back-edge check. Such a check lets a running call pick up the host's optimized code for it, and
 * costs a tight loop about a tenth of its time. Code that is often entered anew does without it.
 */

import type { LiftPlan } from "./plan.ts";

/** After this many calls or iterations, one more in the host's unoptimized code is probably a small part of the run. */
const MANY_ROUNDS = 10;

/** `header` is the loop's first instruction in the compiled method. */
export function needsBackEdgeCheck({ checksBackEdges, method, loop }: LiftPlan, header: number): boolean {
  return checksBackEdges && (header === loop || method.profile.executions[loop ?? 0] < MANY_ROUNDS);
}
