import { describe, expect, test } from "vitest";
import { machineNamed } from "../../../../jit/machine/machines.ts";
import { dominatorsOf, loopsOf } from "../../../../jit/regalloc/analysis/flat-function.ts";
import { byFlatOperand, byInputOperand, FlatInput, flatten } from "../../../../jit/regalloc/analysis/flat-input.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { withReversedOperandIds } from "../reversed-operands.ts";

const machine = machineNamed("x86-64");

function withoutCycles({ blocks, ...rest }) {
  const ids = (list) => list.map(({ id }) => id);
  const edges = ({ predecessors, successors }) => ({ predecessors: ids(predecessors), successors: ids(successors) });
  const plain = blocks.map(({ id, phis, instructions, frequency, loopDepth }) => ({
    ...{ id, phis, instructions, frequency, loopDepth },
    ...edges(blocks[id]),
  }));
  return { ...rest, blocks: plain };
}

describe("the flat form of an allocator's input", () => {
  test("gives back the objects that it was made from, also when spread", () => {
    for (let seed = 0; seed < 20; seed++) {
      const input = randomInput(machine, seed, { size: 40 });
      expect(withoutCycles({ ...new FlatInput(flatten(input)) })).toMatchObject(withoutCycles(input));
    }
  });

  test("is shared with a spread copy, but not with a changed one", () => {
    const input = new FlatInput(flatten(randomInput(machine, 1)));
    expect(flatten({ ...input })).toBe(input.flat);
    const changed = flatten({ ...input, blocks: input.blocks.map((block) => ({ ...block, frequency: 77 })) });
    expect(changed.frequency[0]).toBe(77);
  });

  test("translates tables for an input that numbers its operands in another order", () => {
    const fn = flatten(withReversedOperandIds(randomInput(machine, 2)));
    const ids = Int32Array.from({ length: fn.operandCount }, (_, id) => id);
    expect(byInputOperand(fn, ids)).toEqual(ids.toReversed());
    expect(byFlatOperand(fn, ids.toReversed())).toEqual(ids);
  });

  test("computes dominators and loops once", () => {
    const input = randomInput(machine, 3, { size: 80 });
    const fn = flatten(input);
    expect(dominatorsOf(fn)).toBe(dominatorsOf(fn));
    expect(loopsOf(fn)).toBe(loopsOf(fn));
    expect(loopsOf(fn).loopOf.map((loop) => loop?.depth ?? 0)).toEqual(input.blocks.map((it) => it.loopDepth));
  });
});
