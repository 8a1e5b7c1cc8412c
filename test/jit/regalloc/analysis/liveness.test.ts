import { expect, test } from "vitest";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { InputBuilder, throughout } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";

const machine = {
  classes: [{ registers: ["a", "b", "c"], callerSaved: 3, arguments: [0], results: [0] }],
  classOf: { i32: 0, i64: 0, f64: 0, tagged: 0, pointer: 0 },
};
const ascending = (set) => [...set].sort((a, b) => a - b);

/** The textbook fixed point. */
function dataflow(input) {
  const liveIn = input.blocks.map(() => []);
  const after = [];
  for (let changed = true; changed; ) {
    changed = false;
    for (const block of input.blocks.toReversed()) {
      const live = new Set(
        block.successors.flatMap((to) => [
          ...liveIn[to.id],
          ...to.phis.map((phi) => phi.inputs[to.predecessors.indexOf(block)]),
        ]),
      );
      for (const { id, uses, defs } of block.instructions.toReversed()) {
        after[id] = ascending(live);
        for (const def of defs) live.delete(def.value);
        for (const use of uses) live.add(use.value);
      }
      for (const phi of block.phis) live.delete(phi.value);
      changed ||= live.size > liveIn[block.id].length;
      liveIn[block.id] = ascending(live);
    }
  }
  return { liveIn, after };
}

test("agrees with iterative dataflow on random functions", () => {
  for (let seed = 0; seed < 25; seed++) {
    const input = randomInput(machine, seed);
    const liveness = computeLiveness(input, new Budget());
    const { liveIn, after } = dataflow(input);
    const values = input.values.map(({ id }) => id);
    expect(liveIn[0]).toEqual([]);
    expect(input.blocks.map((block) => [...liveness.liveIn(block)])).toEqual(liveIn);
    expect(input.blocks.map((block) => [...liveness.liveOut(block)])).toEqual(
      input.blocks.map((block) => after[block.instructions.at(-1).id]),
    );
    expect(input.instructions.map(({ id }) => values.filter((value) => liveness.isLiveAfter(value, id)))).toEqual(
      after,
    );
    expect([...liveness.dies]).toEqual(
      input.instructions.flatMap(({ id, uses, defs }) =>
        [...uses, ...defs].map(({ value }) => Number(!after[id].includes(value))),
      ),
    );
  }
});

test.each([
  ["an ordinary result reuses the place of an input", (x, y, z) => ({ uses: [x, y, x], defs: [z] }), 2],
  ["an early result does not", (x, y, z) => ({ uses: [x, y], defs: [throughout(z)] }), 3],
  ["late inputs keep their places", (x, y, z) => ({ uses: [x, throughout(x), throughout(y)], defs: [z] }), 3],
])("Maxlive: %s", (_, operands, expected) => {
  const builder = new InputBuilder();
  const [x, y, z] = [builder.value(), builder.value(), builder.value()];
  builder.entry.add("parameters", { defs: [x, y] }).add("operation", operands(x, y, z));
  expect(computeLiveness(builder.finish(), new Budget()).maxLive[0]).toBe(expected);
});
