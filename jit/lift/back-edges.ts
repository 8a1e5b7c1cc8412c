/**
 * Which loops get a back-edge check. Such a check lets a running call pick up the host's optimized code for it, and
 * costs a tight loop about a tenth of its time. Code that is often entered anew does without it.
 */

import { flowOf } from "./bytecode-flow.ts";
import type { LiftPlan } from "./plan.ts";

/** After this many calls or iterations, one more in the host's unoptimized code is probably a small part of the run. */
const MANY_ROUNDS = 10;

/**
 * A loop with this many iterations for each call probably depends on an argument, which may be far larger next time.
 */
const LONG_LOOP_ITERATIONS = 1000;

/** `header` is the loop's first instruction in the compiled method. */
export function needsBackEdgeCheck({ checksBackEdges, method, loop }: LiftPlan, header: number): boolean {
  if (!checksBackEdges) return false;
  const { executions } = method.profile;
  if (header === loop || executions[loop ?? 0] < MANY_ROUNDS) return true;
  const isLong = loop === undefined && executions[header] >= LONG_LOOP_ITERATIONS * executions[0];
  return isLong && flowOf(method).outermostLoop(header) === header;
}
