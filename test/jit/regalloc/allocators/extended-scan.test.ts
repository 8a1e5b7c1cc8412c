import { describe, expect, test } from "vitest";
import { extendedScan, scanExtended } from "../../../../jit/regalloc/allocators/extended-scan/extended-scan.ts";
import { RangeMaximum } from "../../../../jit/regalloc/allocators/extended-scan/range-maximum.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example, scanner } from "./example.ts";

const scan = scanner(extendedScan, scanExtended);
const two = tinyMachine(2);

function spilled(code, machine, options) {
  const intervals = scan(code, machine, options);
  return code.namesWhere((value) => intervals.find((it) => it.value === value).register === SPILLED);
}

describe("the spill-free form", () => {
  test("the paper's switch needs no spill and no move in two registers", () => {
    const code = example(`
      goto one two three
      one: A1 = def; B1 = def; use A1 B1; goto end
      two: B2 = def; C2 = def; use B2 C2; goto end
      three: A3 = def; C3 = def; use A3 C3; goto end
      end: nothing`);
    expect(allocate(extendedScan, code, two, { form: "spill-free" })).toMatchObject({ cost: 0, notes: [] });
  });

  test("the paper's loop, whose three variables overlap in pairs, needs only a move on the way back", () => {
    const code = example(`
      first = def; goto loop
      loop: C = phi first next; A = def; use C; B = def; use A; next = def; use B; goto latch done
      latch: goto loop
      done: nothing`);
    const { allocation, ...counts } = allocate(extendedScan, code, two, { form: "spill-free" });
    expect(counts).toMatchObject({ spills: 0, reloads: 0, notes: [] });
    expect(allocation.moves.map(({ before }) => code.input.instructions[before].name)).toEqual(["latch"]);
  });

  test("fails just when a point has more live values than registers, and says so", () => {
    const code = example("a = def; b = def; c = def; use a; use b; use c");
    expect(allocate(extendedScan, code, tinyMachine(3), { form: "spill-free" })).toMatchObject({ cost: 0, notes: [] });
    expect(allocate(extendedScan, code, two, { form: "spill-free" }).notes).toEqual([
      "instruction 2 needs 3 general registers of 2, so the spilling form took over",
    ]);
  });
});

describe("the spilling form", () => {
  // `cheap` goes at the frequent point. Then `long` must go at the rare one, which relieves the frequent one too.
  const code = example(`
    long = def; cheap = def; goto hot
    hot 10: t = def; use t; use long?; goto cold
    cold 1: use cheap?; x y = def; use x y; use long?`);

  test("spills the cheapest value at the most frequent point of excess pressure first", () => {
    expect(spilled(code, two, { resurrect: false })).toEqual(["cheap", "long"]);
  });

  test("resurrects a spill that a later one made needless", () => {
    expect(spilled(code, two)).toEqual(["long"]);
  });
});

test("without moves a value has one register or none, so a spill may come with no excess pressure", () => {
  // The two frequent blocks choose first, and give `a` and `c` different registers. Then `b` meets both.
  const code = example(`
    goto first
    first 10: x = def; use x x x; a = def; use x; goto middle
    middle 1: b = def; use a; c = def; use b; goto last
    last 10: d = def; use d; use c`);
  expect(spilled(code, two, { moves: true })).toEqual([]);
  expect(spilled(code, two, { moves: false })).toEqual(["b"]);
});

test("the range maximum agrees with a plain array", () => {
  const plain = Array.from({ length: 13 }, (_, index) => (index * 7) % 5);
  const tree = new RangeMaximum(plain);
  for (let from = 0; from < plain.length; from++) {
    for (let to = from + 1; to <= plain.length; to++) {
      expect(tree.maximum(from, to)).toBe(Math.max(...plain.slice(from, to)));
      const amount = (from + to) % 3 === 0 ? 2 : -1;
      tree.add(from, to, amount);
      for (let index = from; index < to; index++) plain[index] += amount;
    }
  }
});
