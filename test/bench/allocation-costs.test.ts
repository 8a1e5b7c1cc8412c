import { expect, test } from "vitest";
import { compareCosts } from "../../bench/allocation-costs.ts";
import { irFunctions } from "../../lab/workload.ts";
import * as own from "../../regalloc.ts";

const ACROSS_CALLS = `function f(i32) -> i32 {
b0:
  v0: i32 = parameter
  v1: f64 = f64_convert_i32_s v0
  v2: f64 = f64_sin v1
  v3: i32 = i32_trunc_sat_f64_s v2
  v4: i32 = i32_add v0, v3
  return v4
}`;
const functions = irFunctions({ name: "f.ir", bytes: new TextEncoder().encode(ACROSS_CALLS) });
const machine = own.machineNamed("x86-64");
const withAllocator = (allocator) => ({ ...own, allocatorNamed: () => allocator });

test("each build's allocator is scored on the same input", async () => {
  const peer = withAllocator(own.allocatorNamed("spill-all"));
  const [better, same] = await compareCosts(functions, machine, { own, peer, allocators: ["tree-scan", "spill-all"] });
  expect(better.cost).toBeLessThan(better.peerCost);
  expect(same).toEqual({ allocator: "spill-all", cost: better.peerCost, peerCost: better.peerCost });
});

test("callee saves can be free", async () => {
  const costWith = async (freeSaves) =>
    (await compareCosts(functions, machine, { own, peer: own, allocators: ["iterated"], freeSaves }))[0].cost;
  expect((await costWith(false)) - (await costWith(true))).toBe(4);
});

test("with the peer's own inputs, stack arguments count for neither build", async () => {
  const [fewRegisters, allocators] = [own.machineNamed("x86-32"), ["tree-scan"]];
  const text = "function g(i32, i32, i32, i32) -> i32 {\nb0:\n  v0: i32 = parameter index=3\n  return v0\n}";
  const stacked = irFunctions({ name: "g.ir", bytes: new TextEncoder().encode(text) });
  const peerInputs = [new own.InputBuilder().finish()];
  const [same] = await compareCosts(stacked, fewRegisters, { own, peer: own, allocators });
  const [apart] = await compareCosts(stacked, fewRegisters, { own, peer: own, allocators, peerInputs });
  expect(apart.peerCost).toBe(0);
  expect(apart.cost).toBeLessThan(same.cost);
});

test("a wrong allocation gets no cost", async () => {
  const allocate = ({ operandCount }) => ({ locations: new Array(operandCount).fill(0), moves: [], slotCount: 0 });
  const peer = withAllocator({ name: "wrong", allocate });
  await expect(compareCosts(functions, machine, { own, peer, allocators: ["tree-scan"] })).rejects.toThrow(
    own.AllocationError,
  );
});
