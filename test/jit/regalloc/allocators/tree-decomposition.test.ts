import { expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { machineNamed } from "../../../../jit/machine/machines.ts";
import { createContext } from "../../../../jit/regalloc/allocators/allocation-context.ts";
import { mergeValues } from "../../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { decompose } from "../../../../jit/regalloc/allocators/tree-decomposition/decompose.ts";
import { ProblemBuilder, totalCost } from "../../../../jit/regalloc/allocators/tree-decomposition/problem.ts";
import { findBestAssignment } from "../../../../jit/regalloc/allocators/tree-decomposition/search.ts";
import {
  searchAssignments,
  treeDecomposition,
} from "../../../../jit/regalloc/allocators/tree-decomposition/tree-decomposition.ts";
import { buildInterference } from "../../../../jit/regalloc/analysis/interference.ts";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { completeAssignment } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { fixed, InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { UNCONSTRAINED } from "../unconstrained.ts";
import { contextOf } from "./example.ts";
import { leastOver } from "./exhaustive-search.ts";

const budget = new Budget();
const machine = tinyMachine(3, 0b011);

function problemOf(input, machine) {
  const context = contextOf(input, machine);
  const graph = buildInterference(context.liveness, budget);
  return new ProblemBuilder({ ...context, graph, webOf: mergeValues(context, "all", graph) }, 0).build();
}

function clashIn({ conflicts, memory }) {
  return (a, first, b, second) => first === second && first !== memory && conflicts.has(a, b);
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

/** The exact cost of the choices, or `Infinity` if two variables that interfere share a register. */
function checkedCost(problem, choices) {
  const only = Array.from(choices, (choice) => [choice]);
  return leastOver(only, clashIn(problem), (picked) => totalCost(problem, picked));
}

test.each([
  ["registers that differ", machine, {}],
  ["interchangeable registers, some of them callee-saved", tinyMachine(3, 0b001), UNCONSTRAINED],
  ["registers that are all interchangeable", tinyMachine(3), { ...UNCONSTRAINED, tied: true }],
])("without a cap it equals exhaustive search, across joins too, with %s", (_, machine, features) => {
  const seen = { joins: 0, seedLosses: 0 };
  for (let run = 0; run < 100; run++) {
    const input = randomInput(machine, run, { size: 12, variables: 4, features });
    const problem = problemOf(input, machine);
    if (problem.ownCosts.length > 7) continue;
    const tree = decompose(input, budget);
    const least = leastOver(
      problem.ownCosts.map((costs) => [...costs.keys()]),
      clashIn(problem),
      (picked) => totalCost(problem, picked),
    );
    const { seed, best, proven } = findBestAssignment(problem, tree, { cut: 1, proof: Infinity }, budget);
    expect([run, proven, checkedCost(problem, best)]).toEqual([run, true, expect.closeTo(least)]);
    if (totalCost(problem, seed) <= least + 1e-9) continue;
    seen.seedLosses++;
    if (new Set(tree.parent).size < tree.parent.length) seen.joins++;
  }
  expect(seen.seedLosses).toBeGreaterThan(1);
  expect(seen.joins).toBeGreaterThan(0);
});

test("cut tables still give a valid assignment, no worse than the seed", () => {
  for (const cut of [1, 2, 8]) {
    const input = randomInput(machine, cut, { size: 60, variables: 8 });
    const problem = problemOf(input, machine);
    const { seed, best, proven } = findBestAssignment(problem, decompose(input, budget), { cut, proof: 0 }, budget);
    expect(proven).toBe(false);
    expect(checkedCost(problem, best)).toBeLessThanOrEqual(totalCost(problem, seed));
  }
});

test("the finished allocation never costs more than the seed's, and says when it is the seed's", () => {
  let kept = 0;
  for (let run = 0; run < 25; run++) {
    const input = randomInput(machine, run, { size: 25, variables: 5 });
    const liveness = computeLiveness(input, budget);
    const { seed } = searchAssignments(createContext(liveness, machine, budget), { cut: 1, proof: 0 });
    const seedCost = measureCost(input, machine, completeAssignment(liveness, machine, budget, seed)).weighted.cost;
    const { cost, notes } = allocateChecked(treeDecomposition, input, machine, { proof: 0 });
    expect(cost).toBeLessThanOrEqual(seedCost);
    if (notes.some((note) => note.includes("seed was kept"))) kept++;
  }
  expect(kept).toBeGreaterThan(0);
});

test("by default it proves small functions on a real machine, where the cut tables alone do not", () => {
  const x86 = machineNamed("x86-64");
  const inputs = Array.from({ length: 12 }, (_, run) => randomInput(x86, run, { size: 14, variables: 4 }));
  const unproven = (options) =>
    inputs.filter((input) =>
      allocateChecked(treeDecomposition, input, x86, options).notes.join().includes("not proven"),
    );
  expect(unproven({}).map(({ name }) => name)).toEqual([]);
  expect(unproven({ proof: 0 }).length).toBeGreaterThan(0);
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
  const { notes } = allocateChecked(treeDecomposition, large, machine, { assignments: 2, proof: 0 });
  expect(notes).toContainEqual(expect.stringContaining("past 2 assignments"));
});
