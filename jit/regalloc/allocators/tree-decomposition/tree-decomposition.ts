/**
 * Krause's allocator ("Optimal Register Allocation in Polynomial Time", 2013): dynamic programming over a tree
 * decomposition of the control-flow graph of instructions. Each node of the tree has a table of the assignments of its
 * live variables, with the least cost of each for the code below. The result is the best assignment of one location to
 * each variable under the costs of problem.ts, unless a table had to be cut to the cap.
 *
 * Where we depart from the paper:
 * - The decomposition comes from eliminating by least degree, not from Thorup's method.
 * - A variable enters a table only when an instruction that is forgotten needs it, so a join matches two tables on the
 *   variables that they share.
 * - What a location costs a variable on its own is charged when the variable enters, so that cutting can see it.
 * - The paper leaves open how cut tables are kept compatible. We always keep the entry that agrees with a greedy
 *   assignment, and drop those that already cost more than all of it, which loses no proof.
 */

import { registerLocation } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { coalesce } from "../../analysis/coalesce.ts";
import { buildInterference } from "../../analysis/interference.ts";
import { computeLiveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { completeAssignment, SPILLED } from "../../spill/complete-assignment.ts";
import { type Decomposition, decompose } from "./decompose.ts";
import { assignGreedily, describeProblem, type Problem, totalCost } from "./problem.ts";
import { type Table, Tables } from "./tables.ts";

export interface Assignment {
  /** By variable, the index of a register or `Problem.memory`. */
  readonly choices: Int32Array;
  readonly proven: boolean;
}

export function findBestAssignment(problem: Problem, tree: Decomposition, cap: number, budget: Budget): Assignment {
  const greedy = assignGreedily(problem, budget);
  const ceiling = totalCost(problem, greedy);
  if (ceiling === 0) return { choices: greedy, proven: true };
  const tables = new Tables(problem, greedy, ceiling, cap, budget);
  /** By instruction, the join of the tables of its children so far. */
  const waiting = new Map<number, Table>();
  let table = tables.leaf();
  for (const instruction of tree.order) {
    table = waiting.get(instruction) ?? tables.leaf();
    waiting.delete(instruction);
    const point = problem.points[instruction];
    for (const variable of point.variables) table = tables.introduce(table, variable);
    table = tables.forget(table, point);
    const sibling = waiting.get(tree.parent[instruction]);
    waiting.set(tree.parent[instruction], sibling === undefined ? table : tables.join(sibling, table));
  }
  return { choices: tables.readRoot(table), proven: !tables.wasCut };
}

export const treeDecomposition: Allocator = {
  name: "tree-decomposition",
  description: "One location for each variable, by dynamic programming over a tree decomposition of the control flow",
  source: 'Krause, "Optimal Register Allocation in Polynomial Time", 2013',
  complexity: "O(n m^(2 (w + 1) k)) for m live values and tree-width w; O(n m c (k + c)) with a cap of c",
  options: {
    assignments: {
      description: "The most assignments in the table of one node; past it the costliest are dropped",
      default: 24,
      least: 1,
    },
  },
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(input, budget);
    const graph = buildInterference(liveness, budget);
    const phiMoves = graph.affinities.filter(({ target }) => liveness.isPhi[target] && liveness.isUsed(target));
    const webs = coalesce(graph, budget, phiMoves);
    const tree = decompose(input, budget);
    const registers = new Int32Array(input.values.length).fill(SPILLED);
    let proven = true;
    for (const registerClass of new Set(input.values.map((value) => value.registerClass))) {
      const problem = describeProblem({ liveness, graph, webs, machine, registerClass }, budget);
      const best = findBestAssignment(problem, tree, Number(options.assignments), budget);
      proven &&= best.proven;
      problem.variableOf.forEach((variable, value) => {
        if (variable < 0 || best.choices[variable] === problem.memory) return;
        registers[value] = registerLocation(registerClass, best.choices[variable]);
      });
    }
    const notes = proven
      ? []
      : [`past ${options.assignments} assignments in a table, the result is not proven optimal`];
    return completeAssignment(liveness, machine, budget, registers, { notes });
  },
};
