import fc from "fast-check";
import { expect, test } from "vitest";
import { PbqpSolver, SPILL } from "../../../../jit/regalloc/allocators/pbqp/solver.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { example } from "./coloring-graphs.ts";
import { leastOver } from "./exhaustive-search.ts";

/** Nodes are letters. Each move is [node, node, what it costs if the two choose differently]. */
function solve(costs, edges, moves = []) {
  const { adjacency } = example(costs[0].length - 1, edges).graph;
  const solver = new PbqpSolver(
    costs.map((row) => Float64Array.from(row)),
    adjacency,
    new Budget(),
  );
  for (const [a, b, weight] of moves) solver.addEdgeCosts(a, b, (ofA, ofB) => (ofA === ofB ? 0 : weight));
  return { chosen: [...solver.solve()], adjacency };
}

test("the solver is exact on a ring with a chord and a tail, whose edges are interferences, moves or both", () => {
  const rows = fc.array(fc.array(fc.nat(9), { minLength: 3, maxLength: 3 }), { minLength: 6, maxLength: 6 });
  const property = fc.property(rows, fc.tuple(fc.nat(9), fc.nat(9), fc.nat(9)), (costs, [x, y, z]) => {
    const moves = [
      [1, 2, x],
      [0, 3, y],
      [3, 4, z],
    ];
    const { chosen, adjacency } = solve(costs, "ab cd de ea ef", moves);
    const clash = (a, first, b, second) => first !== SPILL && first === second && adjacency.has(a, b);
    const costOf = (picked) =>
      picked.reduce((sum, choice, node) => sum + costs[node][choice], 0) +
      moves.reduce((sum, [a, b, weight]) => sum + (picked[a] === picked[b] ? 0 : weight), 0);
    const least = (choicesOf) => leastOver(chosen.map(choicesOf), clash, costOf);
    expect(least((own) => [own])).toBe(least(() => [0, 1, 2]));
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("the solver spills the cheapest node of a clique", () => {
  const { chosen } = solve(
    [5, 7, 2, 9].map((cost) => [cost, 0, 0, 0]),
    "ab ac ad bc bd cd",
  );
  expect(chosen[2]).toBe(SPILL);
  expect(new Set(chosen).size).toBe(4);
});
