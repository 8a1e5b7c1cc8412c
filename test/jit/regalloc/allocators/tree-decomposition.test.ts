import { expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { decompose } from "../../../../jit/regalloc/allocators/tree-decomposition/decompose.ts";
import {
  assignGreedily,
  describeProblem,
  totalCost,
} from "../../../../jit/regalloc/allocators/tree-decomposition/problem.ts";
import {
  findBestAssignment,
  treeDecomposition,
} from "../../../../jit/regalloc/allocators/tree-decomposition/tree-decomposition.ts";
import { coalesce } from "../../../../jit/regalloc/analysis/coalesce.ts";
import { buildInterference } from "../../../../jit/regalloc/analysis/interference.ts";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { fixed, InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { leastOver } from "./exhaustive-search.ts";

const budget = new Budget();
const machine = tinyMachine(3, 0b011);

function problemOf(input) {
  const liveness = computeLiveness(input, budget);
  const graph = buildInterference(liveness, budget);
  return describeProblem({ liveness, graph, webs: coalesce(graph, budget), machine, registerClass: 0 }, budget);
}

function clashIn({ conflicts, memory }) {
  return (a, first, b, second) => first === second && first !== memory && conflicts[a].has(b);
}

test("straight code has width 1, and a loop with an early return has width 2", () => {
  const line = new InputBuilder();
  line.entry.add("a").add("b").add("c");
  const loop = new InputBuilder();
  const [head, body, latch, early, exit] = Array.from({ length: 5 }, () => loop.block());
  loop.entry.add("parameters").jump(head);
  head.end("branch", [body, exit]);
  body.end("branch", [latch, early]);
  latch.jump(head);
  expect([line, loop].map((b) => decompose(b.finish(), budget).width)).toEqual([1, 2]);
});

test("without a cap it equals exhaustive search, across joins too", () => {
  const seen = { joins: 0, greedyLosses: 0 };
  for (let seed = 0; seed < 120; seed++) {
    const input = randomInput(machine, seed, { size: 12, variables: 4 });
    const problem = problemOf(input);
    if (problem.ownCosts.length > 8) continue;
    const tree = decompose(input, budget);
    const least = leastOver(
      problem.ownCosts.map((costs) => [...costs.keys()]),
      clashIn(problem),
      (picked) => totalCost(problem, picked),
    );
    const { choices, proven } = findBestAssignment(problem, tree, Infinity, budget);
    expect([seed, proven, totalCost(problem, choices)]).toEqual([seed, true, expect.closeTo(least)]);
    if (totalCost(problem, assignGreedily(problem, budget)) <= least + 1e-9) continue;
    seen.greedyLosses++;
    if (new Set(tree.parent).size < tree.parent.length) seen.joins++;
  }
  expect(seen.greedyLosses).toBeGreaterThan(3);
  expect(seen.joins).toBeGreaterThan(0);
});

test("cut tables still give a valid assignment, no worse than the greedy one", () => {
  for (const cap of [1, 2, 8]) {
    const input = randomInput(machine, cap, { size: 60, variables: 8 });
    const problem = problemOf(input);
    const { choices, proven } = findBestAssignment(problem, decompose(input, budget), cap, budget);
    const only = Array.from(choices, (choice) => [choice]);
    const cost = leastOver(only, clashIn(problem), (picked) => totalCost(problem, picked));
    expect(proven).toBe(false);
    expect(cost).toBeLessThanOrEqual(totalCost(problem, assignGreedily(problem, budget)) + 1e-9);
  }
});

test("the cost function knows the convention, and a cut table is reported", () => {
  const b = new InputBuilder();
  const [x, y] = [b.value(), b.value()];
  b.entry.add("parameters", { defs: [fixed(x, 0), fixed(y, 1)] }).add("use", { uses: [y] });
  b.entry.add("call", { clobbers: [0b011] }).add("use", { uses: [x] });
  const input = b.finish();
  const allocation = runAllocator(input, { machine, allocator: treeDecomposition });
  expect(measureCost(input, machine, allocation).weighted).toMatchObject({ spills: 0, reloads: 0, moves: 1 });
  expect(allocation.notes ?? []).toEqual([]);

  const large = randomInput(machine, 1, { size: 40, variables: 8 });
  const { notes } = runAllocator(large, { machine, allocator: treeDecomposition, options: { assignments: 2 } });
  expect(notes).toEqual([expect.stringContaining("past 2 assignments")]);
});
