/**
 * Allocation by PBQP: solves for all ranges, spills those that got no register, and solves again with their children.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { AdjacencyBuilder } from "../../../support/adjacency.ts";
import type { Budget } from "../../../support/budget.ts";
import type { IntLists } from "../../../support/int-list.ts";
import { registersIn } from "../../analysis/register-mask.ts";
import type { LiveRange } from "../greedy/live-range.ts";
import type { RangeAllocator } from "../greedy/range-allocator.ts";
import { PbqpSolver, SPILL } from "../pbqp/solver.ts";

/** The ranges are of one class. Gives undefined if more than `cap` pairs of their segments overlap. */
function interferenceOf(ranges: readonly LiveRange[], cap: number, budget: Budget): IntLists | undefined {
  const builder = new AdjacencyBuilder();
  const segments: { node: number; from: number; to: number }[] = [];
  for (const [node, { bounds }] of ranges.entries()) {
    for (let i = 0; i < bounds.length; i += 2) segments.push({ node, from: bounds[i], to: bounds[i + 1] });
  }
  let active: typeof segments = [];
  let overlaps = 0;
  for (const segment of segments.sort((a, b) => a.from - b.from)) {
    active = active.filter(({ to }) => to > segment.from);
    overlaps += active.length;
    if (overlaps > cap) return undefined;
    for (const { node } of active) builder.connect(node, segment.node);
    active.push(segment);
  }
  return builder.finish(ranges.length, budget);
}

/** By range, a register or `NOWHERE`. No range of the class may be in the matrix. */
function solve(allocator: RangeAllocator, ranges: readonly LiveRange[], interference: IntLists): Location[] {
  const { matrix, choice } = allocator;
  const { budget, machine, registersOf } = allocator.ranges.context;
  const { id, registerClass } = ranges[0].variable;
  const registers = registersIn(registerClass, registersOf(id));
  const costs = ranges.map((range) => {
    const savings = choice.savingsFor(range);
    const costOf = (register: Location): number =>
      matrix.isFree(range, register) ? -savings[register] * machine.costs.move : Infinity;
    return Float64Array.of(range.gain, ...registers.map(costOf));
  });
  const chosen = new PbqpSolver(costs, interference, budget).solve();
  return Array.from(chosen, (it) => (it === SPILL ? NOWHERE : registers[it - 1]));
}

/** Gives the ranges that it left without a decision, because their class has more than `cap` overlaps. */
export function finishPbqp(allocator: RangeAllocator, pending: readonly LiveRange[], cap: number): LiveRange[] {
  const { context, all } = allocator.ranges;
  return context.machine.classes.flatMap((_, registerClass) => {
    const ofClass = ({ variable }: LiveRange): boolean => variable.registerClass === registerClass;
    let assigned = all.filter((range) => range.register !== NOWHERE && ofClass(range));
    let open = pending.filter(ofClass);
    while (open.length > 0) {
      const ranges = [...assigned, ...open];
      const interference = interferenceOf(ranges, cap, context.budget);
      if (interference === undefined) break;
      for (const range of assigned) allocator.matrix.unassign(range);
      const chosen = solve(allocator, ranges, interference);
      assigned = ranges.filter((_, node) => chosen[node] !== NOWHERE);
      open = ranges.flatMap((range, node) => (chosen[node] === NOWHERE ? allocator.spill(range) : []));
      for (const [node, range] of ranges.entries()) if (chosen[node] !== NOWHERE) allocator.assign(range, chosen[node]);
    }
    return open;
  });
}
