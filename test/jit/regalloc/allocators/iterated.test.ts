import { expect, test } from "vitest";
import { chaitin } from "../../../../jit/regalloc/allocators/chaitin/chaitin.ts";
import { coalesceIteratively } from "../../../../jit/regalloc/allocators/coloring-family/graph/iterated-coalescing.ts";
import { selectColors } from "../../../../jit/regalloc/allocators/coloring-family/graph/select.ts";
import { iterated } from "../../../../jit/regalloc/allocators/iterated/iterated.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { example } from "./coloring-graphs.ts";

function coalesce({ work, merged, spilled }) {
  const working = work();
  coalesceIteratively(working, false);
  return { merged: merged(working), spilled: spilled(selectColors(working)) };
}

test("freezes a move whose merge would need a third register", () => {
  expect(coalesce(example(2, "xp pq qy", { moves: { xy: 1 } }))).toEqual({ merged: "", spilled: "" });
});

test("merges, after simplifying, a move that Briggs's rule refuses at first", () => {
  const legs = example(2, "xp pa yq qb", { moves: { xy: 1 } });
  expect(legs.work().passesBriggs(legs.node("x"), legs.node("y"))).toBe(false);
  expect(coalesce(legs).merged).toBe("xy");
});

test("tries a failed move again when another merge has cleared the way", () => {
  const graph = example(2, "xp pa yq qb", { moves: { xy: 9, ac: 1, bd: 1 } });
  expect(coalesce(graph).merged).toBe("ac bd xy");
});

test("of two moves that exclude each other, keeps the lighter", () => {
  expect(coalesce(example(3, "yz", { moves: { xy: 3, xz: 5 } })).merged).toBe("xz");
});

test("George's rule merges a node whose significant neighbors its partner has too", () => {
  const { work, node } = example(2, "ab bc cd da xb xd yc yb");
  expect(work().passesBriggs(node("x"), node("a"))).toBe(false);
  expect(work().passesGeorge(node("x"), node("a"))).toBe(true);
  expect(work().passesGeorge(node("y"), node("a"))).toBe(false);
});

test("keeps a copy where aggressive coalescing would cause a spill", () => {
  const b = new InputBuilder();
  const [x, y, p, q] = Array.from({ length: 4 }, () => b.value());
  // Only r1 survives the first call, and only r0 the second.
  b.entry.add("define", { defs: [x] }).add("call", { clobbers: [0b01] });
  b.entry.add("copy", { defs: [y], uses: [x], copy: true });
  b.entry.add("call", { clobbers: [0b10], defs: [p] }).add("use", { uses: [p], defs: [q] });
  b.entry.add("use", { uses: [y, q] });
  const input = b.finish();
  expect(allocateChecked(iterated, input, tinyMachine(2))).toMatchObject({ spills: 0, moves: 1 });
  expect(allocateChecked(chaitin, input, tinyMachine(2)).spills).toBeGreaterThan(0);
});
