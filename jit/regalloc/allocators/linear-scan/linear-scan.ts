/**
 * Linear scan with interval splitting, after Christian Wimmer, "Linear Scan Register Allocation for the Java HotSpot
 * Client Compiler" (2004), in the SSA form of Wimmer and Franz (2010).
 *
 * The blocks are laid out in a line, on which each value has a lifetime interval with holes and use positions. The
 * intervals are visited by ascending start. Each takes the register that stays free longest, or else that of the
 * interval whose next use is furthest. What does not fit is split and visited again. With two registers:
 *
 *                     a       b     c     d
 *   a = load          r0
 *   b = load          r0      r1
 *   c = load          slot0   r1    r0            a is used last, so it is split and spilled
 *   d = add b, c      slot0   r1    r0    r0
 *   return a, d       r1                  r0      the rest of a is visited here, and finds r1 free
 *
 *   block-order.ts       the line
 *   walk.ts              the scan, with hints.ts and split-positions.ts; fixed intervals stand for calls and fixed operands
 *   sink-reloads.ts      a last correction of split positions at joins
 *
 * Departures from the papers:
 * - Block frequencies decide the block order, which phi inputs are use positions (copy-uses.ts), and which callee-saved
 *   registers a block may use. The others have a fixed interval over it.
 * - A block that does not follow its predecessor in the line starts with that predecessor's registers.
 * - A fixed interval does not block the value that it is there for.
 * - A hint wins only if it is free as long as any other register that would do, or is lost in colder code. A register
 *   that would be lost before the first use is not taken, and an interval without uses takes none.
 * - A register that is only partly free is not taken if another's holder has no use for as long as the interval lives.
 * - A spilled interval is also reloaded for uses that accept a slot, if that can be done before their loop.
 * - An inactive interval that loses its register is visited again from the end of its hole, not spilled.
 * - Moves, edge resolution and the one store of a spilled value come from `completeSplitAssignment`, which may put
 *   that store somewhere colder than the definition.
 * - Equal moves of several predecessors are not merged, which would change only the size of the code.
 */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { buildIntervalsAlong } from "../../analysis/build-intervals.ts";
import { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { inputOrder } from "../../analysis/linear-order.ts";
import { computeLiveness, type Liveness } from "../../analysis/liveness.ts";
import { allRegisters, registersIn, type UsableRegisters } from "../../analysis/register-mask.ts";
import type { Allocator } from "../../contract.ts";
import { affordableRegisters } from "../../spill/callee-saves.ts";
import { completeSplitAssignment } from "../../spill/complete-assignment.ts";
import { unlikelyBlocksLast } from "./block-order.ts";
import { copiesWorthRegisters } from "./copy-uses.ts";
import { Hints } from "./hints.ts";
import { sinkReloads } from "./sink-reloads.ts";
import { SplitPositions } from "./split-positions.ts";
import { IntervalWalk } from "./walk.ts";

/**
 * Splits `intervals`, whose positions follow `order`, and gives their parts registers out of the `usable` ones, or all.
 */
export function scanIntervals(
  intervals: readonly Interval[],
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  order = inputOrder(liveness.fn),
  usable?: UsableRegisters,
): void {
  const { input, fn } = liveness;
  const fixed = new FixedIntervals(input, budget, order, usable);
  const context = {
    liveness,
    order,
    fixed,
    hints: new Hints(liveness, budget),
    splits: new SplitPositions(fn, order),
    budget,
  };
  machine.classes.forEach((registerClass, index) => {
    const registers = registersIn(index, usable?.anywhere[index] ?? allRegisters(registerClass));
    const own = intervals.filter(({ value }) => fn.classOf[value] === index);
    if (own.length > 0) new IntervalWalk(registers, registerClass.callerSaved, context).run(own);
  });
}

export const linearScan: Allocator = {
  name: "linear-scan",
  description: "Linear scan over intervals with holes, splitting at the best position",
  source: 'Wimmer, "Linear Scan Register Allocation for the Java HotSpot Client Compiler", 2004',
  complexity: "O(n (k + log n))",
  allocate(input, machine, budget) {
    const liveness = computeLiveness(input, budget);
    const { fn } = liveness;
    const order = unlikelyBlocksLast(fn);
    const registers = affordableRegisters(liveness, machine, budget, "least-cost");
    const intervals = buildIntervalsAlong(order, liveness, budget, copiesWorthRegisters(fn));
    scanIntervals(intervals, liveness, machine, budget, order, registers);
    return completeSplitAssignment(liveness, machine, budget, sinkReloads(intervals, fn, order, budget), {
      registers: registers.inBlock,
    });
  },
};
