/** The two objectives, spills and then registers, in one form for the solver. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { registerBit, registersIn } from "../../analysis/register-mask.ts";
import type { AllocatorOptions } from "../../contract.ts";
import {
  type ConflictGraph,
  callerSaveCost,
  type GraphMove,
  type Node,
  prohibitiveCost,
  registerOfNode,
} from "../coloring-family/graph/conflict-graph.ts";

export interface Objective {
  /** What the node may get: registers, and perhaps `NOWHERE`. */
  choices(node: Node): readonly Location[];
  /** The cost is never negative. */
  cost(node: Node, choice: Location): number;
  /** Each costs its weight unless its ends get one register. */
  readonly moves: readonly GraphMove[];
}

function allowedRegisters({ nodes }: ConflictGraph): Location[][] {
  return nodes.allowed.map((mask, node) => registersIn(nodes.registerClass[node], mask));
}

export function spillObjective(graph: ConflictGraph, weighted: boolean): Objective {
  const { spillCost, unspillable } = graph.nodes;
  const weights = spillCost.map((cost) => (weighted ? Math.max(cost, 0) : 1));
  const forcedSpillCost = prohibitiveCost(weights);
  const choices = allowedRegisters(graph).map((registers) => [...registers, NOWHERE]);
  return {
    choices: (node) => choices[node],
    cost(node, choice) {
      if (choice === NOWHERE) return unspillable[node] ? forcedSpillCost : weights[node];
      return weighted ? callerSaveCost(graph.nodes, node, choice) : 0;
    },
    moves: [],
  };
}

/** The nodes that have a color in `colors` keep some color, and the others get none. */
export function assignmentObjective(graph: ConflictGraph, colors: Int32Array, options: AllocatorOptions): Objective {
  const { machine, nodes, size, adjacency } = graph;
  const choices = allowedRegisters(graph).map((registers, node) => (colors[node] === NOWHERE ? [NOWHERE] : registers));
  const preferences = choices.map((): GraphMove[] => []);
  const moves: GraphMove[] = [];
  for (const move of graph.moves) {
    const { a, b, weight } = move;
    if (weight === 0 || colors[a] === NOWHERE) continue;
    if (b < 0 && options.preferences) preferences[a].push(move);
    if (b < 0 || !options.coalescing || colors[b] === NOWHERE) continue;
    if (!adjacency.has(a, b) && (nodes.allowed[a] & nodes.allowed[b]) !== 0) moves.push(move);
  }
  // The costs of callee-saved registers together weigh less than one move.
  const lightest = graph.moves.reduce((least, { weight }) => (weight > 0 ? Math.min(least, weight) : least), 1);
  const saveCost = options.order ? lightest / (size + 1) : 0;
  const cost = (node: Node, choice: Location): number => {
    if (choice === NOWHERE) return 0;
    let sum = (machine.classes[nodes.registerClass[node]].callerSaved & registerBit(choice)) === 0 ? saveCost : 0;
    sum += callerSaveCost(nodes, node, choice);
    for (const { b, weight } of preferences[node]) if (registerOfNode(b) !== choice) sum += weight;
    return sum;
  };
  return { choices: (node) => choices[node], cost, moves };
}

export function leastCost(objective: Objective, node: Node): number {
  return Math.min(...objective.choices(node).map((choice) => objective.cost(node, choice)));
}

export function cheapestChoices(objective: Objective, node: Node): Location[] {
  const least = leastCost(objective, node);
  return objective.choices(node).filter((choice) => objective.cost(node, choice) === least);
}
