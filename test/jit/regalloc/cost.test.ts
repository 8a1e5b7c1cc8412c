import { expect, test } from "vitest";
import { CONSTANT, slotLocation } from "../../../jit/machine/location.ts";
import { machineNamed } from "../../../jit/machine/machines.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";
import { any, frameState, InputBuilder } from "../../../jit/regalloc/testing/input-builder.ts";

const machine = { ...machineNamed("arm64"), costs: { spill: 100, reload: 10, move: 1 } };
const [slot, otherSlot] = [0, 1].map(slotLocation);
const [variable, result, constant] = [0, 1, 2];

/** One instruction, with at most one move before it, in a block that runs 7 times. */
function costOf(spec, locations, move, executions) {
  const builder = new InputBuilder(machine);
  for (const isConstant of [false, false, true]) builder.value("i32", isConstant);
  const block = builder.block(7);
  builder.entry.jump(block);
  block.add("subject", spec);
  const moves = move === undefined ? [] : [{ before: 1, value: constant, from: move[0], to: move[1] }];
  return measureCost(builder.finish(), machine, { locations, moves, slotCount: 2 }, executions);
}

const onStack = (value) => ({ ...any(value), onStack: true });
const copy = { uses: [any(variable)], defs: [any(result)], copy: true };

test.each([
  ["register to slot", {}, [], [0, slot], 100],
  ["slot to register", {}, [], [slot, 0], 10],
  ["slot to slot", {}, [], [slot, otherSlot], 110],
  ["register to register", {}, [], [0, 1], 1],
  ["a move in place", {}, [], [slot, slot], 0],
  ["constant to register", {}, [], [CONSTANT, 0], 1],
  ["constant to slot", {}, [], [CONSTANT, slot], 100],
  ["operands in slots", { uses: [any(variable)], defs: [any(result)] }, [slot, slot], undefined, 110],
  ["a frame state in a slot", { uses: [frameState(variable)] }, [slot], undefined, 0],
  ["a constant's definition", { defs: [constant] }, [0], undefined, 1],
  ["an omitted constant", { defs: [constant] }, [CONSTANT], undefined, 0],
  ["a copy", copy, [0, 1], undefined, 1],
  ["a copy that vanishes", copy, [slot, slot], undefined, 0],
  ["a copy into a slot", copy, [0, slot], undefined, 100],
  ["an argument on the stack", { uses: [onStack(variable)] }, [0], undefined, 100],
  ["an argument on the stack, from a slot", { uses: [onStack(variable)] }, [slot], undefined, 110],
  ["a parameter on the stack", { defs: [onStack(result)] }, [0], undefined, 10],
])("%s", (_, spec, locations, move, cost) => {
  const measured = costOf(spec, locations, move);
  expect([measured.static.cost, measured.weighted.cost]).toEqual([cost, 7 * cost]);
});

test("execution counts take the place of frequencies", () => {
  const { weighted } = costOf(copy, [0, 1], [slot, otherSlot], [1, 3, 2]);
  expect(weighted).toEqual({ spills: 3, reloads: 3, moves: 3, calleeSaves: 0, cost: 333 });
});

test("a callee-saved register is saved and restored once a call, however often it is used", () => {
  const [calleeSaved, other] = [2, 5];
  const { weighted } = costOf(copy, [calleeSaved, calleeSaved], [0, other], [3, 7, 7]);
  expect(weighted).toEqual({ spills: 0, reloads: 0, moves: 7, calleeSaves: 2 * 2 * 3, cost: 7 + 2 * 3 * 110 });
});

test("the locals of WebAssembly need no saving", () => {
  const wasm = machineNamed("wasm");
  const builder = new InputBuilder(wasm);
  builder.entry.add("parameters", { defs: [builder.value()] });
  expect(measureCost(builder.finish(), wasm, { locations: [0], moves: [], slotCount: 0 }).weighted.cost).toBe(0);
});
