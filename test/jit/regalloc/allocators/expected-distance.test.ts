import { describe, expect, test } from "vitest";
import { isSlot } from "../../../../jit/machine/location.ts";
import { Distances } from "../../../../jit/regalloc/allocators/expected-distance/distances.ts";
import { entryState } from "../../../../jit/regalloc/allocators/expected-distance/entry-state.ts";
import {
  expectedDistance,
  walkContext,
} from "../../../../jit/regalloc/allocators/expected-distance/expected-distance.ts";
import { placeStores } from "../../../../jit/regalloc/allocators/expected-distance/placement.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example, idle, randomExamples, scanner } from "./example.ts";

const two = tinyMachine(2);

function atBottom(text, block, kind = "expected") {
  const code = example(text);
  return new Distances(code.liveness, kind, new Budget()).atBottom(code.block(block), code.v.v);
}

/** Each move to or from a slot, as "store a in entry". */
function spillCode(code, options) {
  const { moves } = allocate(expectedDistance, code, two, options).allocation;
  return moves
    .filter(({ from, to }) => isSlot(from) || isSlot(to))
    .map(({ value, to, before }) => {
      const [name] = code.namesWhere((it) => it === value);
      return `${isSlot(to) ? "store" : "load"} ${name} in ${code.labelOf(code.liveness.blockAt(before))}`;
    });
}

describe("the thesis's distances", () => {
  test("a value that is dead on leaving its loop is live with the odds of the back edge, at distance 3", () => {
    const text = `v = def; goto loop; loop 10: ${idle(2)} use v; goto latch done; latch 9: goto loop; done 1: nothing`;
    const { probability, length } = atBottom(text, "loop");
    expect(probability).toBeCloseTo(0.9);
    expect(length).toBeCloseTo(3);
  });

  test("counts of 9 and 0 become 10/11 and 1/11", () => {
    const text = (hot) => `v = def; goto hot cold; hot 9: ${idle(12)} ${hot}; cold 0: ${idle(3)} use v`;
    expect(atBottom(text("use v"), "entry").length).toBeCloseTo(123 / 11);
    expect(atBottom(text("nothing"), "entry").length).toBeCloseTo(3);
  });

  test("the nearest use is on the shortest path, however rare", () => {
    const text = `
      v = def; goto a; a: ${idle(3)} goto b c
      b 1: ${idle(7)} goto far near; c 99: ${idle(21)} goto last
      far: ${idle(12)} use v; near: ${idle(3)} goto last; last: ${idle(3)} use v`;
    expect(atBottom(text, "entry", "nearest").length).toBe(19);
  });

  test("a use after a loop is as far as the loop is expected to run, or past a long exit edge", () => {
    const text = "v = def; goto loop; loop 1000: nothing; goto latch done; latch 999: goto loop; done 1: use v";
    expect(atBottom(text, "entry").length).toBeCloseTo(2 * 1000 + 999);
    expect(atBottom(text, "entry", "nearest").length).toBe(100_002);
  });
});

describe("eviction", () => {
  test("the thesis's block stores V0 and V3, and loads V2 and V3", () => {
    const code = example(`
      V2 = def; V0 = def; V3 = def; use V0 V3; goto block
      block: V1 = f V0 V3; V4 = g V1 V2; V5 = h V4 V3; goto after
      after: use V5; use V0`);
    expect(spillCode(code, { placement: "none" }).filter((it) => it.endsWith("block"))).toEqual([
      "store V0 in block",
      "store V3 in block",
      "load V2 in block",
      "load V3 in block",
    ]);
  });

  test("follows the profile, where the nearest use follows the rare path", () => {
    const code = example(`
      a b = def; t = def; use t; goto hot cold
      hot 99: ${idle(2)} use a; ${idle(20)} use b
      cold 1: use b; ${idle(20)} use a`);
    expect(spillCode(code, { distance: "expected" })[0]).toBe("store b in entry");
    expect(spillCode(code, { distance: "nearest" })[0]).toBe("store a in entry");
  });

  test("takes a constant before a value that is further away, unless its multiplier is 1", () => {
    const code = example("far = def; c = const; use c; t = def; use t; use c; nothing; use far");
    expect(allocate(expectedDistance, code, two).spills).toBe(0);
    expect(allocate(expectedDistance, code, two, { multiplier: 1 }).spills).toBe(1);
  });
});

test("the thesis's join serves the nearest values, each in the register of its heaviest edge", () => {
  const code = example(`
    V0 V2 V3 = def; goto light heavy
    light 1: goto join; heavy 9: goto join
    join 10: use V0; use V3; use V2`);
  const { V0, V2, V3 } = code.v;
  const plans = [];
  const leaves = (block, ...values) => {
    plans[code.block(block).id] = { exit: new Map(values.map((value, register) => [value, { value, register }])) };
  };
  leaves("light", V3, V2);
  leaves("heavy", V0, V3);
  const entry = entryState(code.block("join"), plans, scanner(expectedDistance, walkContext)(code, two));
  expect(Object.fromEntries(entry)).toEqual({ 0: V0, 1: V3 });
});

describe("placement by minimum cuts", () => {
  const stores = (rare, asked) => {
    const code = example(`
      goto home; home 100: v = def; goto gate skip; skip 90: nothing
      gate 10: goto left right; left ${rare}: nothing; use v; right ${rare}: use v`);
    return placeStores(code.liveness, code.v.v, asked.map(code.block), new Budget()).map(code.labelOf).sort();
  };

  test("stores go to the cheapest blocks between the definition and their places, early on a tie", () => {
    expect(stores(2, ["left", "right"])).toEqual(["left", "right"]);
    expect(stores(50, ["left", "right"])).toEqual(["gate"]);
    expect(stores(5, ["left", "right"])).toEqual(["gate"]);
  });

  test("a load on a frequent edge moves on to the rare use that it serves", () => {
    const code = example(`
      v = def; goto top; top 100: goto busy calm
      busy 50: x y = def; use x y; goto join; calm 50: goto join
      join 100: goto rare common; rare 1: use v; common 99: nothing`);
    expect(spillCode(code, { placement: "none" })).toEqual(["store v in busy", "load v in busy"]);
    expect(spillCode(code, { placement: "min-cut" })).toEqual(["store v in entry", "load v in rare"]);
  });
});

test("recoloring removes moves", () => {
  const moves = (recolor) =>
    randomExamples(6, 40).reduce(
      (sum, code) => sum + allocate(expectedDistance, code, code.machine, { recolor }).moves,
      0,
    );
  expect(moves(true)).toBeLessThan(moves(false));
});
