/**
 * The offline stage's integer program: the cheapest set of ranges whose spilling lets each of the others have one of
 * its permitted registers.
 *
 * The paper has a variable for each range and register, and a row for each conflict. We reach the same optimum with
 * less. Conflicts in SSA are chordal, so registers that no range tells apart form a group, and a row for each group and
 * set of ranges that are live together is enough. And a smaller program comes first, which only counts: if the ranges
 * that it keeps can be colored, its answer stands.
 */

import { sumOf } from "../../../support/collections.ts";
import { IntegerProgram, ONE, type Variable, ZERO } from "../../../support/integer-program.ts";
import { solveWithin } from "../../../support/solve-within.ts";
import { countRegisters } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { colorConstrainedFirst, findCliques, type SpillSet } from "./cliques.ts";
import { type Ranges, spillCost } from "./ranges.ts";
import { scan } from "./scan.ts";

export interface OptimumLimits {
  /** The most terms in the rows of one program. */
  readonly terms: number;
  /** The most nodes of branch and bound. */
  readonly nodes: number;
}

export interface Optimum extends SpillSet {
  readonly proven: boolean;
}

/** `forced` are spilled in any case. Past the limits, it gives the best set that it has met. */
export function findOptimum(ranges: Ranges, forced: ReadonlySet<ValueId>, limits: OptimumLimits): Optimum {
  const alwaysSpilled = new Set(forced);
  for (const { value } of ranges.intervals) if (ranges.permitted[value] === 0) alwaysSpilled.add(value);
  const scanned = (spilled: ReadonlySet<ValueId>, proven: boolean): Optimum => {
    const result = scan(ranges, { mustSpill: spilled });
    const narrowed = result.registers.map((register) => 1 << register);
    return { spilled: new Set(result.spilled), narrowed, proven: proven && result.spilled.length === spilled.size };
  };
  let best = scanned(alwaysSpilled, true);
  if (best.proven) return best;
  const consider = (other: Optimum): void => {
    if (spillCost(ranges, other.spilled) <= spillCost(ranges, best.spilled)) best = other;
  };

  const cliques = findCliques(ranges, alwaysSpilled);
  const solveFor = ({ program, spills }: Model): { spilled: Set<ValueId>; values?: Float64Array; proven: boolean } => {
    const spilled = new Set(alwaysSpilled);
    if (program.variables.length > limits.terms) return { spilled, proven: false };
    const solution = solveWithin(ranges.budget, program, { nodes: limits.nodes });
    for (const [value, variable] of spills) if (solution.values?.[variable] === 1) spilled.add(value);
    return { ...solution, spilled };
  };

  const counted = solveFor(countingModel(ranges, cliques));
  if (counted.values === undefined) return best;
  consider(scanned(counted.spilled, counted.proven));
  if (best.proven) return best;
  const colored = colorConstrainedFirst(ranges, counted.spilled);
  consider({ ...colored, proven: counted.proven && colored.spilled.size === counted.spilled.size });
  if (best.proven || sumOf(cliques, ({ length }) => length) > limits.terms) return best;

  const groups = groupRegisters(ranges);
  const model = new Model(ranges);
  const choices = addGroupRows(model, cliques, groups);
  const grouped = solveFor(model);
  if (grouped.values === undefined) return best;
  const narrowed = ranges.permitted.slice();
  for (const [value, variables] of choices) {
    narrowed[value] = groups[ranges.classOf(value)][variables.findIndex((at) => grouped.values?.[at] === 1)];
  }
  const exact = { spilled: grouped.spilled, narrowed, proven: grouped.proven };
  if (exact.proven) return exact;
  consider(exact);
  return best;
}

class Model {
  readonly program = new IntegerProgram();
  /** By value, 1 if it is spilled. */
  readonly spills = new Map<ValueId, Variable>();

  constructor(readonly ranges: Ranges) {}

  spillOf(value: ValueId): Variable {
    const variable = this.spills.get(value) ?? this.program.variable();
    this.program.costs[variable] = this.ranges.costs[value];
    this.spills.set(value, variable);
    return variable;
  }
}

/** Of the ranges that are live together and confined to some set of registers, no more are kept than it has. */
function countingModel(ranges: Ranges, cliques: readonly (readonly ValueId[])[]): Model {
  const { permitted } = ranges;
  const model = new Model(ranges);
  const written = new Set<string>();
  for (const clique of cliques) {
    const masks = new Set(clique.map((value) => permitted[value]));
    masks.add([...masks].reduce((union, mask) => union | mask));
    for (const mask of masks) {
      const confined = clique.filter((value) => (permitted[value] & ~mask) === 0);
      const excess = confined.length - countRegisters(mask);
      if (excess <= 0 || written.size === written.add(`${mask} ${confined}`).size) continue;
      const spills = confined.map((value) => model.spillOf(value));
      model.program.atMost([], spills, -excess);
    }
  }
  return model;
}

/** By class, masks that divide its registers so that each range is permitted all or none of each. */
function groupRegisters({ input, machine, permitted }: Ranges): number[][] {
  const groups = machine.classes.map(() => [-1]);
  for (const { id, registerClass } of input.values) {
    const parts = groups[registerClass].flatMap((group) => [group & permitted[id], group & ~permitted[id]]);
    groups[registerClass] = parts.filter((part) => part !== 0);
  }
  return groups;
}

/** Gives, by value and for each group of its class, a variable that is 1 if it has a register of that group. */
function addGroupRows(
  model: Model,
  cliques: readonly ValueId[][],
  groups: readonly number[][],
): Map<ValueId, Variable[]> {
  const { program } = model;
  const { classOf, permitted } = model.ranges;
  const choices = new Map<ValueId, Variable[]>();
  for (const value of new Set(cliques.flat())) {
    const own = groups[classOf(value)].map((group) => (group & permitted[value] ? program.variable() : ZERO));
    choices.set(value, own);
    program.atMost([ONE], [model.spillOf(value), ...own]);
  }
  for (const clique of cliques) {
    groups[classOf(clique[0])].forEach((group, index) => {
      const inGroup = clique.map((value) => choices.get(value)?.[index] ?? ZERO);
      program.atMost(inGroup, [], countRegisters(group));
    });
  }
  return choices;
}
