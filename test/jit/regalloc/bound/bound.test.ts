import { beforeAll, describe, expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { limitRegisters, machineNamed, machineNames } from "../../../../jit/machine/machines.ts";
import { computeBound, computeSpillBound, prepareBound } from "../../../../jit/regalloc/bound/bound.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { allocators } from "../../../../jit/regalloc/registry.ts";
import { any, fixed, frameState, InputBuilder, tied } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { tinyMachine, withFreeSaves } from "../tiny-machine.ts";
import { cheapestAllocation } from "./exhaustive.ts";

const RUNS = Number(process.env.BOUND_RUNS ?? 12);
const TIMEOUT = 60_000 + 1000 * RUNS;
const seeds = Array.from({ length: RUNS }, (_, seed) => seed);

/** A call destroys r0 and r1, and keeps r2. The prices tell the three kinds of traffic apart. */
const machine = { ...tinyMachine(3, 0b011), costs: { spill: 100, reload: 10, move: 1 } };
const CALL = { clobbers: [0b011] };

beforeAll(() => Promise.all([prepareBound(), ...allocators.map((allocator) => allocator.prepare?.())]));

/** The same with no price on using r2, for the tests of the other prices. */
const withoutSaves = withFreeSaves(machine);

function boundOf(write, on = withoutSaves) {
  const b = new InputBuilder();
  write(b, b.value(), b.value(), b.value());
  const { cost, proven } = computeBound(b.finish(), on);
  expect(proven).toBe(true);
  return cost;
}

/** Makes a loop after the entry, whose one block of code runs 10 times. */
function loopOf(b) {
  const [body, latch, exit] = [b.block(10), b.block(9), b.block(1)];
  b.entry.jump(body);
  body.end("branch", [latch, exit]);
  latch.jump(body);
  return { body, exit };
}

describe("exhaustive search", { timeout: TIMEOUT }, () => {
  const features = { branches: false, loops: false, irreducible: false, early: false, copies: false, classes: false };
  const compare = (move) =>
    seeds.map((seed) => {
      const priced = { ...withoutSaves, costs: { spill: 3, reload: 2, move } };
      const input = randomInput(priced, seed, { size: 7, variables: 4, features });
      return [computeBound(input, priced).cost, cheapestAllocation(input, priced) * input.blocks[0].frequency];
    });

  test("finds the same spill and reload cost", () => {
    const pairs = compare(0);
    for (const [bound, best] of pairs) expect(bound).toBeCloseTo(best);
    expect(pairs.filter(([bound]) => bound > 0).length).toBeGreaterThan(RUNS / 2);
  });

  test("finds nothing cheaper when moves have a price", () => {
    for (const [bound, best] of compare(1)) expect(bound).toBeLessThanOrEqual(best + 1e-6);
  });
});

test("no allocator comes in below it", { timeout: TIMEOUT }, () => {
  for (const seed of seeds) {
    const limited = limitRegisters(machineNamed(machineNames[seed % machineNames.length]), [3, 4, 8][seed % 3]);
    const input = randomInput(limited, seed, { size: 20, variables: 3 + (seed % 5) });
    const bound = computeBound(input, limited).cost;
    for (const allocator of allocators) {
      const { cost } = measureCost(input, limited, runAllocator(input, { machine: limited, allocator })).weighted;
      expect(cost, `${allocator.name} on seed ${seed}`).toBeGreaterThanOrEqual(bound * (1 - 1e-6));
    }
  }
});

describe("prices", () => {
  test("a store before a loop, and a reload on each turn", () => {
    const cost = boundOf((b, x, y) => {
      b.entry.add("parameters", { defs: [x, y] });
      loopOf(b)
        .body.add("call", CALL)
        .add("use", { uses: [x, y] });
    });
    expect(cost).toBe(100 + 10 * 10);
  });

  test("one save and restore of a callee-saved register, where that is cheaper than the reloads", () => {
    const acrossCalls = (b, x) => {
      b.entry.add("parameters", { defs: [x] });
      loopOf(b)
        .body.add("call", CALL)
        .add("use", { uses: [x] });
    };
    expect(boundOf(acrossCalls, machine)).toBe(100 + 10);
  });

  test("a save only on the path that does not return early, and none in the bound on spills and reloads", () => {
    const b = new InputBuilder();
    const x = b.value();
    const [early, late] = [b.block(0.75), b.block(0.25)];
    b.entry.end("branch", [early, late]);
    late.add("define", { defs: [x] });
    for (let i = 0; i < 2; i++) late.add("call", CALL).add("use", { uses: [x] });
    const input = b.finish();
    expect(computeBound(input, machine).cost).toBe(0.25 * (100 + 10));
    expect(computeSpillBound(input, machine).cost).toBe(0);
  });

  test("a store on each turn for a variable that takes another's value in memory", () => {
    const cost = boundOf((b, x, y, next) => {
      const [z, oldest, older, newer] = [b.value(), b.value(), b.value(), b.value()];
      b.entry.add("parameters", { defs: [x, y, z] });
      const { body } = loopOf(b);
      body
        .phi(oldest, [z, older])
        .phi(older, [x, newer])
        .phi(newer, [y, next])
        .add("call", { clobbers: [0b111] });
      body.add("step", { uses: [frameState(oldest)], defs: [next] });
    });
    // No register survives the call, so both `newer` and `older` are stored for each of the 9 back edges.
    expect(cost).toBeGreaterThanOrEqual(2 * 9 * 100);
  });

  test("a load for a parameter on the stack, and a store for an argument there", () => {
    const cost = boundOf((b, x) => {
      b.entry.add("parameters", { defs: [{ ...any(x), onStack: true }] });
      loopOf(b).body.add("call", { uses: [{ ...any(x), onStack: true }] });
    });
    expect(cost).toBe(10 + 10 * 100);
  });

  test("no reload for a frame state, and one for a memory operand", () => {
    const across = (use) => (b, x) => {
      b.entry.add("parameters", { defs: [x] }).add("call", { clobbers: [0b111] });
      b.entry.end("return", [], [use(x)]);
    };
    expect([boundOf(across(frameState)), boundOf(across(any))]).toEqual([100, 110]);
  });

  test("a constant once, outside the loop that defines it", () => {
    const cost = boundOf((b) => {
      const constant = b.constant();
      b.entry.add("parameters");
      loopOf(b)
        .body.add("constant", { defs: [constant] })
        .add("use", { uses: [constant] });
    });
    expect(cost).toBe(1);
  });

  test("a copy of a value that is overwritten and lives on", () => {
    const cost = boundOf((b, x, y) => {
      b.entry.add("parameters", { defs: [x] });
      loopOf(b).body.add("negate", { defs: [tied(y, 0)], uses: [x] });
    });
    expect(cost).toBe(10);
  });

  test("the moves into a callee-saved register and out of it", () => {
    const cost = boundOf((b, x) => {
      b.entry.add("parameters", { defs: [fixed(x, 0)] }).add("call", CALL);
      b.entry.end("return", [], [fixed(x, 0)]);
    });
    expect(cost).toBe(2);
  });

  test("a move where one value starts two variables", () => {
    const cost = boundOf((b, x, i, j) => {
      const [nextI, nextJ] = [b.value(), b.value()];
      b.entry.add("parameters", { defs: [x] });
      const { body } = loopOf(b);
      body
        .phi(i, [x, nextI])
        .phi(j, [x, nextJ])
        .add("step", { defs: [nextI, nextJ], uses: [i, j] });
    });
    expect(cost).toBe(1);
  });

  test("one register for values that are equal", () => {
    const cost = boundOf((b, x, copy, phi) => {
      b.entry.add("parameters", { defs: [x] }).add("copy", { defs: [copy], uses: [x], copy: true });
      loopOf(b)
        .body.phi(phi, [copy, phi])
        .add("call", CALL)
        .add("use", { uses: [x, copy, phi] });
    });
    expect(cost).toBe(0);
  });
});

test("short of time it gives less, and says so", { timeout: TIMEOUT }, () => {
  const input = randomInput(machine, 3, { size: 50, variables: 8 });
  const [hurried, full] = [computeBound(input, machine, { seconds: 0 }), computeBound(input, machine, { seconds: 60 })];
  expect([hurried.proven, full.proven]).toEqual([false, true]);
  expect(hurried.cost).toBeGreaterThanOrEqual(0);
  expect(hurried.cost).toBeLessThan(full.cost);
});
