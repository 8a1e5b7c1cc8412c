import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isSlot } from "../../../../../jit/machine/location.ts";
import { Context } from "../../../../../jit/regalloc/allocators/tree-scan/context.ts";
import { Pressure } from "../../../../../jit/regalloc/allocators/tree-scan/spill/pressure.ts";
import { treeScan } from "../../../../../jit/regalloc/allocators/tree-scan/tree-scan.ts";
import { computeLiveness } from "../../../../../jit/regalloc/analysis/liveness.ts";
import { fixed, frameState, InputBuilder, tied } from "../../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../../jit/support/budget.ts";
import { tinyMachine } from "../../tiny-machine.ts";
import { allocate, define, diamond, loop, trafficOf, use } from "./helpers.ts";

const three = tinyMachine(3);
const call = (block) => block.add("call", { clobbers: [0b111] });

describe("random SSA without constraints", () => {
  const UNCONSTRAINED = { calls: false, clobbers: false, fixed: false, tied: false, classes: false };
  const shapes = fc.record({
    seed: fc.noBias(fc.nat()),
    size: fc.integer({ min: 10, max: 150 }),
    variables: fc.integer({ min: 4, max: 16 }),
  });

  function forAll(features, check) {
    const property = fc.property(shapes, ({ seed, ...shape }) => {
      const input = randomInput(three, seed, { ...shape, features: { ...UNCONSTRAINED, ...features } });
      const [maxLive] = computeLiveness(input, new Budget()).maxLive;
      fc.pre(maxLive >= 4 && maxLive < 32);
      check(input, maxLive);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  }

  test("spills nothing with Maxlive registers, though a cycle of phis may turn through the scratch slot", () => {
    forAll({}, (input, maxLive) => {
      const { locations, moves, slotCount } = allocate(input, tinyMachine(maxLive)).allocation;
      expect(Array.from(locations).filter(isSlot)).toEqual([]);
      expect(slotCount).toBeLessThanOrEqual(1);
      const stores = moves.filter(({ to }) => isSlot(to));
      const loads = moves.filter(({ from }) => isSlot(from));
      expect(loads.map(({ before, value }) => [before, value])).toEqual(
        stores.map(({ before, value }) => [before, value]),
      );
      const edges = input.blocks.flatMap(({ predecessors }) => (predecessors.length > 1 ? predecessors : []));
      expect(edges.map(({ instructions }) => instructions.at(-1).id)).toEqual(
        expect.arrayContaining(stores.map(({ before }) => before)),
      );
    });
  });

  test("touches no memory at all with one more register, or with no phis", () => {
    forAll({}, (input, maxLive) => expect(allocate(input, tinyMachine(maxLive + 1)).allocation.slotCount).toBe(0));
    forAll({ phis: false, constants: false }, (input, maxLive) =>
      expect(allocate(input, tinyMachine(maxLive)).allocation.slotCount).toBe(0),
    );
  });

  test("ten times the function is at most 13 times the work", () => {
    const machine = tinyMachine(8, 0b11111);
    const [small, large] = [800, 8000].map((size) => {
      const input = randomInput(machine, 1, { size, variables: 14 });
      const budget = new Budget();
      treeScan.allocate(input, machine, budget, {});
      return budget.spent / input.instructions.length;
    });
    expect(large / small).toBeLessThan(1.3);
  });
});

test("the victim is the value whose next use is furthest", () => {
  const { allocation } = trafficOf(three, ({ entry }, a, b, c, d) => {
    define(entry, a, b, c, d);
    use(entry, d, a, c, b);
  });
  expect(allocation.moves.map(({ value }) => value)).toEqual([1, 1]);
});

test("a use on a cold path is further than a later one on the hot path", () => {
  const traffic = trafficOf(three, (builder, cold, hot, a, b) => {
    define(builder.entry, cold, hot, a, b);
    builder.entry.add("use", { uses: [a, b] });
    const [rare, , join] = diamond(builder, builder.entry, 0.01, 0.99);
    use(rare, cold);
    use(join, hot);
  });
  expect(traffic).toMatchObject({ spills: 1, reloads: 0.01 });
});

test("a value that is only live through a loop with high pressure is stored before it and loaded after it", () => {
  const traffic = trafficOf(three, (builder, carried, invariant, a, b) => {
    define(builder.entry, carried, invariant);
    const exit = loop(builder, 100, (body) => {
      define(body, a, b);
      body.add("use", { uses: [invariant, a, b] });
    });
    use(exit, carried);
  });
  expect(traffic).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
});

test("a value that a loop uses is loaded before the loop", () => {
  const traffic = trafficOf(three, (builder, value) => {
    define(builder.entry, value);
    call(builder.entry);
    loop(builder, 100, (body) => use(body, value));
  });
  expect(traffic).toMatchObject({ spills: 1, reloads: 1 });
});

test("the store and the load around a rare call run only with it", () => {
  const traffic = trafficOf(three, (builder, value) => {
    define(builder.entry, value);
    const [rare, , join] = diamond(builder, builder.entry, 0.01, 0.99);
    call(rare);
    use(join, value);
  });
  expect(traffic).toMatchObject({ spills: 0.01, reloads: 0.01 });
});

test("a value that a loop's call evicts on every trip is stored once", () => {
  const traffic = trafficOf(three, (builder, value) => {
    define(builder.entry, value);
    loop(builder, 100, (body) => {
      use(body, value);
      call(body);
    });
  });
  expect(traffic).toMatchObject({ spills: 1, reloads: 100 });
});

test("a frame state keeps a value alive and never loads it", () => {
  const traffic = trafficOf(three, ({ entry }, value) => {
    define(entry, value);
    call(entry);
    use(entry, frameState(value));
  });
  expect(traffic).toMatchObject({ spills: 1, reloads: 0 });
});

test("values that are never in memory together share a slot", () => {
  const { allocation } = trafficOf(three, ({ entry }, a, b) => {
    for (const value of [a, b]) {
      define(entry, value);
      call(entry);
      use(entry, value);
    }
  });
  expect(allocation.slotCount).toBe(1);
});

describe("a constant", () => {
  test("is rematerialized after a call, and never stored", () => {
    const traffic = trafficOf(three, (builder) => {
      const constant = builder.constant();
      define(builder.entry, constant);
      use(builder.entry, constant);
      call(builder.entry);
      use(builder.entry, constant);
    });
    expect(traffic).toMatchObject({ spills: 0, reloads: 0, moves: 2 });
  });

  test("that is only passed to calls is made in the argument's register, and not kept between them", () => {
    const traffic = trafficOf(tinyMachine(3, 0b011), (builder) => {
      const constant = builder.constant();
      define(builder.entry, constant);
      for (let i = 0; i < 2; i++) builder.entry.add("call", { uses: [fixed(constant, 0)], clobbers: [0b011] });
    });
    expect(traffic.cost).toBe(2);
  });

  test("that a loop only overwrites takes no register from the loop's values", () => {
    const traffic = trafficOf(three, (builder, invariant, a, b, negated) => {
      const zero = builder.constant();
      define(builder.entry, zero, invariant);
      loop(builder, 100, (body) => {
        define(body, a, b);
        body.add("use", { uses: [a, b] });
        body.add("subtract", { defs: [tied(negated, 0)], uses: [zero, invariant] });
      });
    });
    expect(traffic).toMatchObject({ spills: 0, reloads: 0, moves: 100 });
  });
});

test("evictions are expected only where the pressure reaches the peak of its block", () => {
  const builder = new InputBuilder();
  const [a, b, c, d, e, f] = Array.from({ length: 6 }, () => builder.value());
  // With three registers, d is one value too many, e is the second and the peak, and f is one too many again.
  define(builder.entry, a, b, c, d, e);
  use(builder.entry, d, e);
  define(builder.entry, f);
  use(builder.entry, a, b, c, f);
  const input = builder.finish();
  const budget = new Budget();
  const [{ hazards }] = new Pressure(new Context(computeLiveness(input, budget), three, budget)).excesses;
  const threatening = input.instructions.filter(({ id }) => hazards[id] > 0);
  expect(threatening.map(({ defs }) => defs[0].value)).toEqual([e]);
});
