import { expect, test } from "vitest";
import { blockCycles } from "../../../bench/results/run-time/block-cycles.ts";
import { clearPairs, fitWeights, rankCorrelation } from "../../../bench/results/run-time/correlation.ts";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { machineNamed } from "../../../jit/machine/machines.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";

test("rank correlation follows the order alone, and gives ties their mean rank", () => {
  expect(rankCorrelation([1, 2, 1000], [5, 6, 7])).toBe(1);
  expect(rankCorrelation([1, 2, 3, 4, 5], [2, 1, 4, 3, 5])).toBeCloseTo(0.8);
  expect(rankCorrelation([1, 1, 2], [3, 2, 1])).toBeCloseTo(-Math.sqrt(3) / 2);
  expect(rankCorrelation([1, 1], [1, 2])).toBeUndefined();
});

test("fitted weights recover a time that moves do not affect, and only clear pairs are counted", () => {
  const observations = [
    [1, 90],
    [2, 0],
    [3, 50],
    [4, 10],
  ].map(([reloads, moves]) => ({
    traffic: { spills: 0, reloads, moves, calleeSaves: 0 },
    time: reloads,
    medianTime: reloads + 1.2,
  }));
  expect(fitWeights([{ observations }], 2).moves).toBe(0);
  expect(clearPairs(observations, ({ traffic }) => traffic.moves)).toEqual({ pairs: 3, right: 1 });
});

test("a block's cycles count the wait for a load, times the block's frequency", () => {
  const graph = parseGraph(`function f(i32) -> i32 {
entry: frequency=10
  p: i32 = parameter
  q = i32_load p
  r = i32_load q
  return r
}`);
  const { fn, machine, allocation } = allocateGraph(graph, {
    machine: machineNamed("arm64"),
    allocator: allocatorNamed("tree-scan"),
  });
  expect(blockCycles(fn, machine, allocation)).toBe(10 * (1 + 4 + 4));
});
