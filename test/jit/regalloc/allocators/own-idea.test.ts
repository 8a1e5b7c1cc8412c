/**
 * For each allocator, an input on which its own idea wins, run through its public entry. The baseline is the same
 * allocator without that idea, or the one that it improves on. So an allocator that falls back to its baseline fails.
 */

import { describe, expect, test } from "vitest";
import { allocators } from "../../../../jit/regalloc/registry.ts";
import { loadAllocator } from "../../../../runtime/node/load-allocator.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { example, idle } from "./example.ts";

/** A loop of 100 iterations. It ends in a block that runs once. */
const loop = (body, name = "loop") =>
  `goto ${name}; ${name} 100: ${body}; goto ${name}Back ${name}End; ${name}Back 99: goto ${name}; ${name}End 1: nothing`;

/** A join within such a loop. Without it, a spilled value could stay in a spare register and hide the choice. */
const JOIN = "goto left right; left 50: goto join; right 50: goto join; join 100: nothing";

/** For one register: each value is used in a loop of its own, and `x` is live through both. */
const TWO_LOOPS = `x = def; t = def; ${loop("use t", "first")}; ${loop("use x", "second")}`;

/** For two registers: `T` is dead in a block that comes before its use, and that needs both. */
const HOLE = `T = def; goto dead used; dead 1: a b = def; use a b; goto end; used 1: ${loop("use T")}; goto end; end 1: nothing`;

/** Each is [allocator, its idea, baseline, registers, code, its executed spills, reloads and moves]. */
const CASES = [
  [
    "usage-count:temporaries=1",
    "counts uses in each loop",
    "usage-count:temporaries=1:scope=function",
    2,
    `a b = def; ${loop("use a; use a", "first")}; ${loop("use b; use b; use b", "second")}; use a`,
    [2, 2, 0],
  ],
  [
    "local:policy=optimal",
    "evicts a clean value before a dirty one that is further away",
    "local:policy=furthest-first",
    2,
    "a = def; goto block; block 1: b = def; use a; c = def; use c; use a; use b",
    [1, 2, 0],
  ],
  [
    "poletto",
    "spills the interval that ends last",
    "poletto:spill=weight",
    2,
    `long = def; use long; use long; use long; a b = def; goto x y; x 1: goto j; y 1: goto j; j 1: use a b; use long`,
    [1, 1, 0],
  ],
  [
    "binpacking",
    "gives an evicted value a second chance",
    "binpacking:second-chance=false",
    2,
    `x = def; a b = def; use a b; use x; ${loop("use x")}`,
    [1, 1, 0],
  ],
  ["binpacking", "packs values into a lifetime hole", "poletto:order=layout", 2, HOLE, [0, 0, 0]],
  [
    "backtracking-scan",
    "spills by weight, though the heavy interval ends last",
    "poletto",
    2,
    `hot = def; a = def; b = def; use b; use a; ${loop("use hot")}`,
    [1, 1, 0],
  ],
  [
    "extended-scan",
    "resurrects a needless spill",
    "extended-scan:resurrect=false",
    2,
    loop(`b = def; c = def; ${JOIN}; d = def; use b d; use c`),
    [100, 100, 0],
  ],
  ["future-active", "lends out the register of a value in a hole", "poletto:order=layout", 2, HOLE, [0, 0, 0]],
  ["linear-scan", "splits an interval", "poletto", 1, TWO_LOOPS, [1, 1, 0]],
  [
    "expected-distance",
    "evicts by the profile",
    "expected-distance:distance=nearest",
    2,
    `a b = def; t = def; use t; goto hot cold; cold 1: use b; ${idle(20)} use a
     hot 99: ${idle(2)} use a; ${idle(20)} goto rare end; rare 1: use b; end 98: nothing`,
    [1, 2, 0],
  ],
  ["tree-scan", "spills a value only where it is in the way", "poletto", 1, TWO_LOOPS, [1, 1, 0]],
  [
    "chaitin",
    "coalesces before it colors",
    "callahan-koblenz",
    3,
    "a = def; b = copy a; d = def; use b; use d@0",
    [0, 0, 0],
  ],
  [
    "briggs",
    "colors a ring of four with two registers",
    "chaitin",
    2,
    `w0 y0 = def; ${loop(`w = phi w0 next; old = phi y0 y; x = step old; z = step w; ${JOIN}; y = step x; next = step z`)}`,
    [0, 0, 0],
  ],
  [
    "iterated",
    "coalesces a move that biased coloring misses",
    "callahan-koblenz",
    3,
    "b@1 = def; use b@0; c = copy b; d = copy b",
    [0, 0, 1],
  ],
  ["priority", "splits a range that has no color left", "priority:split=false", 1, TWO_LOOPS, [1, 1, 0]],
  ["callahan-koblenz", "spills on the boundary of a tile", "callahan-koblenz:tiles=one", 1, TWO_LOOPS, [1, 1, 0]],
  [
    "ssa-coloring",
    "coalesces the copies around constraints",
    "ssa-coloring:coalescer=none",
    3,
    "b@0 = def; c = copy b; use c@0; use b",
    [0, 0, 1],
  ],
  [
    "split:hints=fresh",
    "follows hints to a spill that the scan would miss",
    "split:hints=none",
    1,
    `a = def; ${loop(`use a; b = def; ${JOIN}; c = def`)}`,
    [1, 100, 0],
  ],
  ["pbqp", "weighs moves", "pbqp:coalescing=false", 3, "a@0 = def; b = copy a; use a@2", [0, 0, 1]],
  [
    "pbqp",
    "weighs a move between two ranges",
    "pbqp:coalescing=false",
    3,
    "a = def; b = copy a; use b@2; c@1 = def; d = copy c; use d",
    [0, 0, 0],
  ],
  [
    "optimal-coloring",
    "finds cheaper spills than simplification",
    "briggs",
    2,
    loop(`c = def; d = def; ${JOIN}; e = def; use c; g = def; use d; h = def; use g g; use c`),
    [100, 200, 0],
  ],
  [
    "optimal-coloring",
    "finds fewer moves than biased coloring",
    "briggs",
    3,
    "a = def; b = def; c = copy a; d = copy a; e = copy a; use c@1",
    [0, 0, 2],
  ],
  [
    "tree-decomposition",
    "beats its greedy seed",
    "tree-decomposition:assignments=1:proof=0",
    2,
    `b = def; c = def; ${loop(`d = def; use b; use c; ${JOIN}; e = def`)}`,
    [1, 100, 0],
  ],
  [
    "greedy",
    "splits around a region",
    "greedy:split=block",
    1,
    `x = def; ${loop("nothing; use x", "first")}; y = def; ${loop("nothing; use y", "second")}; use x`,
    [1, 1, 0],
  ],
  [
    "greedy-so",
    "goes back to before splits that did harm",
    "greedy",
    2,
    `a = def; b = def; ${loop("nothing; use a; use a; use a; use a; use b a; use a; use a; use b; c = def; use b; use c; use b b")}`,
    [1, 99, 0],
  ],
  [
    "greedy-so",
    "keeps what greedy did before its least spill cost",
    "greedy",
    2,
    `a = def; b = def; ${loop("nothing; use a; use b b; use b; use b; c = def; use b a; use a c; d = def; use c; e = def; f = def; use c")}`,
    [102, 398, 0],
  ],
  [
    "loop-search",
    "finds cheaper spill code for a loop",
    "greedy",
    2,
    `a = def; b = def; ${loop("nothing; use b; d = def; use a d")}`,
    [2, 101, 0],
  ],
];

async function run(spec, registers, text) {
  const { allocator, options } = await loadAllocator(spec);
  return allocateChecked(allocator, example(text).input, tinyMachine(registers), options);
}

test.each(CASES)("%s %s, and so beats %s", async (spec, _, baseline, registers, text, traffic) => {
  const { spills, reloads, moves, cost } = await run(spec, registers, text);
  expect([spills, reloads, moves]).toEqual(traffic);
  expect(cost).toBeLessThan((await run(baseline, registers, text)).cost);
});

describe("spill-all, the baseline of all others,", () => {
  test("stores each definition and loads each use, though registers are spare", async () => {
    expect(await run("spill-all", 8, "a = def; use a; use a")).toMatchObject({ spills: 1, reloads: 2 });
  });

  test("is the only allocator without a case", () => {
    const covered = new Set(CASES.map(([spec]) => spec.split(":")[0]));
    expect(allocators.map(({ name }) => name).filter((name) => !covered.has(name))).toEqual(["spill-all"]);
  });
});
