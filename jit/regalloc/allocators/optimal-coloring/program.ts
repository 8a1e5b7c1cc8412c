/** The 0-1 program of one part: a variable for each node and choice, and one for each move and register. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { sumOf } from "../../../support/collections.ts";
import { IntegerProgram, ONE, type Variable, ZERO } from "../../../support/integer-program.ts";
import { solveWithin } from "../../../support/solve-within.ts";
import { type ConflictGraph, type Node, remainingMoveCost } from "../coloring-family/graph/conflict-graph.ts";
import { leastCost, type Objective } from "./objective.ts";
import type { Part } from "./parts.ts";

export interface SearchLimits {
  readonly variables: number;
  readonly nodes: number;
}

/** `colors` holds a valid coloring, and gets a better one if the search finds it. */
export function improvePart(
  graph: ConflictGraph,
  objective: Objective,
  { nodes, moves }: Part,
  colors: Int32Array,
  limits: SearchLimits,
  budget: Budget,
): "optimal" | "unproven" | "too large" {
  const excessCost = (node: Node, choice: Location): number =>
    objective.cost(node, choice) - leastCost(objective, node);
  const known = sumOf(nodes, (node) => excessCost(node, colors[node])) + remainingMoveCost(moves, colors);
  const size = sumOf([...nodes, ...moves.map(({ a }) => a)], (node) => objective.choices(node).length);
  if (known === 0) return "optimal";
  if (size > limits.variables) return "too large";

  const program = new IntegerProgram();
  const variables = new Map<Node, Map<Location, Variable>>();
  const takes = (node: Node, choice: Location): Variable => variables.get(node)?.get(choice) ?? ZERO;
  for (const node of nodes) {
    const own = new Map(objective.choices(node).map((choice) => [choice, program.variable()]));
    variables.set(node, own);
    // Costs are relative to the known coloring, since the solver's tolerances are absolute.
    for (const [choice, variable] of own) program.charge(variable, excessCost(node, choice) / known);
    program.atMost([...own.values()], [ONE]);
    program.atMost([ONE], [...own.values()]);
  }
  for (const clique of coverEdges(graph, nodes, budget)) {
    for (const register of new Set(clique.flatMap((node) => objective.choices(node)))) {
      const holders = clique.map((node) => takes(node, register));
      if (register !== NOWHERE) program.atMost(holders, [ONE]);
    }
  }
  for (const { a, b, weight } of moves) {
    program.charge(ONE, weight / known);
    for (const register of objective.choices(a)) {
      if (takes(b, register) === ZERO) continue;
      const both = program.variable();
      program.charge(both, -weight / known);
      for (const end of [a, b]) program.atMost([both], [takes(end, register)]);
    }
  }

  const { values, proven } = solveWithin(budget, program, { nodes: limits.nodes, known: 1 });
  if (values !== undefined && program.costOf(values) < 1) {
    for (const [node, own] of variables) for (const [choice, at] of own) if (values[at] === 1) colors[node] = choice;
  }
  return proven ? "optimal" : "unproven";
}

/** Greedy maximal cliques that hold every edge among the nodes. They bound the relaxation far better than edges. */
function coverEdges({ adjacency, size }: ConflictGraph, nodes: readonly Node[], budget: Budget): Node[][] {
  const members = new Set(nodes);
  const covered = new Set<number>();
  const cliques: Node[][] = [];
  for (const node of nodes) {
    const neighbors = adjacency.of(node).filter((other) => members.has(other));
    for (const first of neighbors) {
      if (covered.has(node * size + first)) continue;
      const clique = [node, first];
      for (const other of neighbors) if (clique.every((member) => adjacency.has(member, other))) clique.push(other);
      budget.charge(neighbors.length * clique.length);
      for (const a of clique) for (const b of clique) covered.add(a * size + b);
      cliques.push(clique);
    }
  }
  return cliques;
}
