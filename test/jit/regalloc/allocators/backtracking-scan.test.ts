import { describe, expect, test } from "vitest";
import {
  backtrackingScan,
  scanWithBacktracking,
} from "../../../../jit/regalloc/allocators/backtracking-scan/backtracking-scan.ts";
import { Rank } from "../../../../jit/regalloc/allocators/backtracking-scan/candidate.ts";
import { referencesOf } from "../../../../jit/regalloc/allocators/backtracking-scan/references.ts";
import { poletto, scanLiveIntervals } from "../../../../jit/regalloc/allocators/poletto/poletto.ts";
import { instructionAt } from "../../../../jit/regalloc/analysis/positions.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example, scanner } from "./example.ts";

const two = tinyMachine(2);
const scan = (code, options) => scanner(backtrackingScan, scanWithBacktracking)(code, two, options)[0];
const membersOf = ({ segments }) => new Set(segments.map(({ value }) => value));
const spilled = (code, { handled }) =>
  code.namesWhere(
    (value) => !handled.some((it) => it.rank === Rank.whole && !it.isSpilled && membersOf(it).has(value)),
  );

test("other values fit into a lifetime hole, where the basic scan spills", () => {
  const code = example("T = def; goto dead used; dead: a b = def; use a b; goto end; used: use T; goto end; end: use");
  expect(code.input.blocks.map(code.labelOf)).toEqual(["entry", "dead", "used", "end"]);
  expect(spilled(code, scan(code))).toEqual([]);
  expect(scanner(poletto, scanLiveIntervals)(code, two, { order: "layout" })[code.v.T]).toBe(SPILLED);
});

describe("spilling by weight", () => {
  const code = example("light = def; t = def; use t; b = def; c = def; use b c; use b c; use light");

  test("evicts a lighter holder, and goes back to give its references a register", () => {
    const walk = scan(code);
    expect(spilled(code, walk)).toEqual(["light"]);
    expect(walk.rollbacks).toBe(1);
    const [remains] = walk.handled;
    expect(remains.segments.map(({ from }) => instructionAt(from))).toEqual([0, 7]);
    expect(allocate(backtrackingScan, code, two)).toMatchObject({ spills: 1, reloads: 1, moves: 0, notes: [] });
  });

  test("spills a newcomer that weighs no more than the holders, though it ends first", () => {
    const tie = example("a = def; b = def; c = def; use c?; use a?; use b?");
    expect(spilled(tie, scan(tie))).toContain("c");
  });

  test("says so when it has no patience left to go back", () => {
    expect(scan(code, { patience: 0 }).rollbacks).toBe(0);
    expect(allocate(backtrackingScan, code, two, { patience: 0 }).notes).toEqual([
      "ran out of patience, and made 1 evictions without backtracking",
    ]);
  });
});

describe("joining", () => {
  const sets = (code, join) => scan(code, { join }).handled.map((it) => membersOf(it).size);

  test("makes one interval of a move's two sides, and so removes the move", () => {
    const code = example("x = def; a = def; use x; b = copy a; use b");
    expect(sets(code, true)).toEqual([1, 2]);
    expect(sets(code, false)).toEqual([1, 1, 1]);
    expect(allocate(backtrackingScan, code, two, { join: true }).moves).toBe(0);
  });

  test("leaves two sides that overlap", () => {
    expect(sets(example("a = def; b = copy a; use a b"), true)).toEqual([1, 1]);
  });
});

describe("folding", () => {
  test("a folded reference leaves no range", () => {
    const references = (text) => {
      const { liveness, v } = example(text);
      return referencesOf(liveness, v.A).map(({ from }) => instructionAt(from));
    };
    expect(references("A = def; nothing; use A")).toEqual([0, 2]);
    expect(references("A = def; nothing; use A?")).toEqual([0]);
  });

  test("reads a spilled value from memory, where otherwise a load takes a register from another", () => {
    const code = example("cold = def; a b = def; use a b; use a b; use a? cold?; use a b; use a b");
    const [folded, loaded] = [true, false].map((fold) => allocate(backtrackingScan, code, two, { fold }));
    expect(folded).toMatchObject({ spills: 1, reloads: 1 });
    expect(folded.allocation.moves).toHaveLength(1);
    expect(loaded.reloads).toBeGreaterThan(1);
  });
});
