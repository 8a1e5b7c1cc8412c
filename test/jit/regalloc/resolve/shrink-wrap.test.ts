import { expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { flatten } from "../../../../jit/regalloc/analysis/flat-input.ts";
import { bitInClass } from "../../../../jit/regalloc/analysis/register-mask.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { allocatorNamed } from "../../../../jit/regalloc/registry.ts";
import { placeCalleeSaves } from "../../../../jit/regalloc/resolve/shrink-wrap.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { tinyMachine } from "../tiny-machine.ts";

const machine = tinyMachine(4, 0b0011);
const [first, second] = [2, 3];

/** `edges` has each block's successors, and `writes` the register that a block defines a value in. */
function place(edges, writes, frequencies = []) {
  const builder = new InputBuilder();
  const blocks = edges.map((_, id) => (id === 0 ? builder.entry : builder.block(frequencies[id])));
  for (const [id, block] of blocks.entries()) {
    if (id in writes) block.add("define", { defs: [builder.value()] });
    const successors = edges[id].map((to) => blocks[to]);
    if (successors.length > 0) block.end("branch", successors);
  }
  const input = builder.finish();
  const allocation = { locations: Object.values(writes), moves: [], slotCount: 0 };
  return { ...placeCalleeSaves(flatten(input), machine, allocation), ...measureCost(input, machine, allocation) };
}

test("an early return neither saves nor restores, and is not charged", () => {
  const { savedBy, savedIn, weighted } = place([[1, 2], [], []], { 2: first }, [1, 0.75, 0.25]);
  expect(savedBy).toEqual([[], [], [first]]);
  expect(savedIn).toEqual([[], [], [first]]);
  expect(weighted.calleeSaves).toBe(2 * 0.25);
});

test("each register has its own place, and those of the entry come first", () => {
  const { registers, savedBy, savedIn } = place([[1, 2], [], []], { 0: second, 2: first });
  expect(registers).toEqual([second, first]);
  expect(savedBy).toEqual([[second], [], [first]]);
  expect(savedIn).toEqual([[second], [second], [second, first]]);
});

test("paths that meet again share one save, before they part", () => {
  expect(place([[1, 2], [3], [3], []], { 1: first }).savedBy).toEqual([[first], [], [], []]);
});

test("a register that a loop writes is saved before the loop", () => {
  const { savedBy } = place([[1, 2], [], [3], [4, 5], [3], []], { 4: first });
  expect(savedBy).toEqual([[], [], [first], [], [], []]);
});

test("on every edge, what is saved only grows, by the successor's own saves, and covers what it names", () => {
  const small = limitRegisters(machineNamed("arm64"), 9);
  let late = 0;
  for (let seed = 0; seed < 40; seed++) {
    const input = randomInput(small, seed, { size: 40, variables: 3 });
    const allocation = runAllocator(input, { machine: small, allocator: allocatorNamed("poletto") });
    const { savedBy, savedIn } = placeCalleeSaves(flatten(input), small, allocation);
    for (const { id, predecessors, instructions } of input.blocks) {
      for (const from of predecessors)
        expect(savedIn[id].toSorted()).toEqual([...savedIn[from.id], ...savedBy[id]].sort());
      const named = instructions.flatMap(({ uses, defs }) =>
        [...uses, ...defs].map((it) => allocation.locations[it.id]),
      );
      const calleeSaved = named.filter((it) =>
        small.classes.some(({ callerSaved }, i) => bitInClass(it, i) & ~callerSaved),
      );
      expect(savedIn[id]).toEqual(expect.arrayContaining(calleeSaved));
      if (id > 0) late += savedBy[id].length;
    }
  }
  expect(late).toBeGreaterThan(0);
});
