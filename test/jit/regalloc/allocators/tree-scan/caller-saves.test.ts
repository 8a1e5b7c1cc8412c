import { expect, test } from "vitest";
import { computeStackMaps } from "../../../../../jit/backend/stack-maps.ts";
import { machineNamed } from "../../../../../jit/machine/machines.ts";
import { tryPlainScan } from "../../../../../jit/regalloc/allocators/tree-scan/assign/plain-scan.ts";
import { Context } from "../../../../../jit/regalloc/allocators/tree-scan/context.ts";
import { computeLiveness } from "../../../../../jit/regalloc/analysis/liveness.ts";
import { assertAllocation } from "../../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../../jit/regalloc/cost.ts";
import { frameState, InputBuilder } from "../../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../../jit/support/budget.ts";
import { UNCONSTRAINED } from "../../unconstrained.ts";

const machine = machineNamed("wasm");
const CALL = { clobbers: machine.classes.map(({ callerSaved }) => callerSaved), safepoint: true };

/** The weighted spills and reloads of the plain scan, which must not give up. */
function traffic(input) {
  const budget = new Budget();
  const allocation = tryPlainScan(new Context(computeLiveness(input, budget), machine, budget));
  assertAllocation(input, machine, allocation, computeStackMaps(input, allocation));
  const { spills, reloads } = measureCost(input, machine, allocation).weighted;
  return [spills, reloads];
}

/** A reference is read in each of 100 iterations, some of which call. */
function loopWithCalls(calls, { isRead = true } = {}) {
  const b = new InputBuilder(machine);
  const x = b.value("tagged");
  const [header, slow, fast, latch, exit] = [100, calls, 100 - calls, 100, 1].map((frequency) => b.block(frequency));
  b.entry.add("define", { defs: [x] }).end("jump", [header]);
  header.end("branch", [slow, fast], [isRead ? x : frameState(x)]);
  slow.add("call", CALL).end("jump", [latch]);
  fast.end("jump", [latch]);
  latch.end("branch", [header, exit]);
  exit.end("return", [], [x]);
  return b.finish();
}

test("successive calls share one save, and a frame state between them needs no restore", () => {
  const b = new InputBuilder(machine);
  const x = b.value("pointer");
  b.entry.add("define", { defs: [x] }).add("call", CALL);
  b.entry.add("guard", { uses: [frameState(x)] }).add("call", CALL);
  b.entry.add("read", { uses: [x] }).end("return", [], [x]);
  expect(traffic(b.finish())).toEqual([1, 1]);
});

test("a rare call pays for its own save and restore", () => {
  expect(traffic(loopWithCalls(0.25))).toEqual([0.25, 0.25]);
});

test("a loop that calls often saves once, and restores only on the path that calls", () => {
  expect(traffic(loopWithCalls(60))).toEqual([1, 60]);
});

test("a value that the loop does not read stays in its slot", () => {
  expect(traffic(loopWithCalls(60, { isRead: false }))).toEqual([1, 1]);
});

test("random functions with calls pass the checker", () => {
  const features = { ...UNCONSTRAINED, calls: true, constants: false };
  let spills = 0;
  for (let seed = 1; seed <= 150; seed++) spills += traffic(randomInput(machine, seed, { variables: 14, features }))[0];
  expect(spills).toBeGreaterThan(0);
});
