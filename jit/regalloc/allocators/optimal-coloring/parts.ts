/** Makes the problem smaller without changing its optimum. */

import { NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { groupBy } from "../../../support/collections.ts";
import { UnionFind } from "../../../support/union-find.ts";
import type { ConflictGraph, GraphMove, Node } from "../coloring-family/graph/conflict-graph.ts";
import { cheapestChoices, type Objective } from "./objective.ts";

/** Nodes that no edge or move connects to those of another part. */
export interface Part {
  readonly nodes: Node[];
  readonly moves: GraphMove[];
}

/** Chaitin's simplification: a node without moves and with more best choices than neighbors can choose last. */
export function peel(graph: ConflictGraph, objective: Objective, budget: Budget): { parts: Part[]; peeled: Node[] } {
  const { size, adjacency } = graph;
  budget.charge(size + adjacency.items.length);
  const moved = new Set(objective.moves.flatMap(({ a, b }) => [a, b]));
  const spare = Array.from({ length: size }, (_, node) => {
    const best = cheapestChoices(objective, node);
    return best.includes(NOWHERE) ? Infinity : moved.has(node) ? -Infinity : best.length - adjacency.sizeOf(node);
  });
  const peeled = [...spare.keys()].filter((node) => spare[node] > 0);
  for (const node of peeled) for (const other of adjacency.of(node)) if (++spare[other] === 1) peeled.push(other);

  const left = [...spare.keys()].filter((node) => spare[node] <= 0);
  const sets = new UnionFind(size);
  for (const node of left) for (const other of adjacency.of(node)) if (spare[other] <= 0) sets.union(node, other);
  for (const { a, b } of objective.moves) sets.union(a, b);
  const movesOf = groupBy(objective.moves, ({ a }) => sets.find(a));
  const nodesOf = groupBy(left, (node) => sets.find(node));
  return { parts: Array.from(nodesOf, ([root, nodes]) => ({ nodes, moves: movesOf.get(root) ?? [] })), peeled };
}

/** Gives each peeled node one of its best choices: the color that it had, if that is still free. */
export function colorPeeled(graph: ConflictGraph, objective: Objective, peeled: Node[], colors: Int32Array): void {
  const before = colors.slice();
  for (const node of peeled) colors[node] = NOWHERE;
  for (const node of peeled.toReversed()) {
    const taken = graph.adjacency.of(node).map((other) => colors[other]);
    const free = cheapestChoices(objective, node).filter((choice) => choice === NOWHERE || !taken.includes(choice));
    colors[node] = free.includes(before[node]) ? before[node] : free[0];
  }
}
