/** Allocation by PBQP: solves for all ranges, spills those that got no register, and solves again with their pieces. */

import { type Location, NOWHERE, registerLocation } from "../../../machine/location.ts";
import type { LiveRange } from "../greedy/live-range.ts";
import type { RangeAllocator } from "../greedy/range-allocator.ts";
import { Pbqp, SPILL } from "./pbqp.ts";

/** Pairs of indices into the ranges, some of them repeated; undefined if there are more than `cap`. */
function overlapsOf(ranges: readonly LiveRange[], cap: number): number[] | undefined {
  const stretches: { node: number; from: number; to: number }[] = [];
  ranges.forEach(({ bounds }, node) => {
    for (let i = 0; i < bounds.length; i += 2) stretches.push({ node, from: bounds[i], to: bounds[i + 1] });
  });
  const pairs: number[] = [];
  let active: typeof stretches = [];
  for (const stretch of stretches.sort((a, b) => a.from - b.from)) {
    active = active.filter(({ to }) => to > stretch.from);
    for (const { node } of active) pairs.push(node, stretch.node);
    if (pairs.length > 2 * cap) return undefined;
    active.push(stretch);
  }
  return pairs;
}

/** By range, a register or `NOWHERE`. No range of the class may be in the matrix. */
function solve(
  allocator: RangeAllocator,
  ranges: readonly LiveRange[],
  registers: readonly Location[],
  pairs: readonly number[],
): Location[] {
  const { matrix, choice } = allocator;
  const { budget, machine } = allocator.ranges;
  budget.charge(pairs.length);
  const problem = new Pbqp(registers.length + 1, budget);
  for (const range of ranges) {
    const savings = choice.savingsFor(range);
    const costOf = (register: Location): number =>
      matrix.isFree(range, register) ? -savings[register] * machine.costs.move : Infinity;
    problem.addNode([range.gain, ...registers.map(costOf)]);
  }
  for (let i = 0; i < pairs.length; i += 2) problem.separate(pairs[i], pairs[i + 1]);
  return problem.solve().map((chosen) => (chosen === SPILL ? NOWHERE : registers[chosen - 1]));
}

/** Gives the ranges that it left without a decision, because their class has more than `cap` overlaps. */
export function finishPbqp(allocator: RangeAllocator, pending: readonly LiveRange[], cap: number): LiveRange[] {
  const { machine, all } = allocator.ranges;
  return machine.classes.flatMap(({ registers: names }, registerClass) => {
    const registers = names.map((_, index) => registerLocation(registerClass, index));
    const ofClass = ({ variable }: LiveRange): boolean => variable.registerClass === registerClass;
    let assigned = all.filter((range) => range.register !== NOWHERE && ofClass(range));
    let open = pending.filter(ofClass);
    while (open.length > 0) {
      const ranges = [...assigned, ...open];
      const pairs = overlapsOf(ranges, cap);
      if (pairs === undefined) break;
      for (const range of assigned) allocator.matrix.unassign(range);
      const chosen = solve(allocator, ranges, registers, pairs);
      assigned = ranges.filter((_, node) => chosen[node] !== NOWHERE);
      open = ranges.flatMap((range, node) => (chosen[node] === NOWHERE ? allocator.spill(range) : []));
      for (const [node, range] of ranges.entries()) if (chosen[node] !== NOWHERE) allocator.assign(range, chosen[node]);
    }
    return open;
  });
}
