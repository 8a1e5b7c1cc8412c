/** For each idea of tree-scan and linear scan, a function on which it wins, allocated through the public entry. */

import { describe, expect, test } from "vitest";
import { FlatInput, flatten } from "../../../../jit/regalloc/analysis/flat-input.ts";
import {
  allocatorNamed,
  any,
  assertAllocation,
  Budget,
  fixed,
  frameState,
  InputBuilder,
  machineNamed,
  measureCost,
  randomInput,
  runAllocator,
  throughout,
  tied,
} from "../../../../regalloc.ts";
import { withReversedOperandIds } from "../reversed-operands.ts";
import { tinyMachine, withFreeSaves } from "../tiny-machine.ts";
import { define, diamond, loop, use } from "./tree-scan/helpers.ts";

function run(name, machine, input) {
  const budget = new Budget();
  const allocation = runAllocator(input, { machine, budget, allocator: allocatorNamed(name) });
  assertAllocation(input, machine, allocation);
  return { ...measureCost(input, machine, allocation).weighted, units: budget.spent };
}

/** `write` gets the builder, and then as many fresh values as it has further parameters. */
function trafficOf(name, machine, write) {
  const builder = new InputBuilder();
  write(builder, ...Array.from({ length: write.length - 1 }, () => builder.value()));
  return run(name, machine, builder.finish());
}

const call = (block, clobbers = 0b111) => block.add("call", { clobbers: [clobbers] });

describe.each(["tree-scan", "linear-scan"])("%s", (name) => {
  test("gives a phi the register of its input, though an earlier one is free", () => {
    const traffic = trafficOf(name, tinyMachine(3), (builder, temporary, start, phi) => {
      define(builder.entry, temporary, start);
      use(builder.entry, temporary);
      const [, , join] = diamond(builder, builder.entry, 0.5, 0.5);
      use(join.phi(phi, [start, start]), phi);
    });
    expect(traffic.cost).toBe(0);
  });

  test("gives a loop's next value the register of its phi, though an earlier one is free", () => {
    const traffic = trafficOf(name, tinyMachine(3), (builder, start, current, next) => {
      define(builder.entry, fixed(start, 2));
      loop(builder, 100, (body, header) => {
        header.phi(current, [start, next]);
        body.add("step", { defs: [next], uses: [current] });
      });
    });
    expect(traffic.cost).toBe(0);
  });

  const oneCalleeSaved = tinyMachine(4, 0b111);

  test("spills around a rare call, since a callee-saved register would be saved on every path", () => {
    const traffic = trafficOf(name, oneCalleeSaved, (builder, value) => {
      define(builder.entry, value);
      const [rare, , join] = diamond(builder, builder.entry, 0.125, 0.875);
      call(rare);
      use(join, value);
    });
    expect(traffic).toMatchObject({ calleeSaves: 0, cost: 0.25 });
  });

  test("saves a register for a value that a loop uses between calls", () => {
    const traffic = trafficOf(name, oneCalleeSaved, (builder, value) => {
      define(builder.entry, value);
      loop(builder, 100, (body) => use(call(body), value));
    });
    expect(traffic).toMatchObject({ calleeSaves: 2, cost: 2 });
  });

  test("saves a register for the values that one long block would spill in turn", () => {
    const traffic = trafficOf(name, oneCalleeSaved, (builder) => {
      for (let round = 0; round < 4; round++) {
        const values = Array.from({ length: 4 }, () => builder.value());
        define(builder.entry, ...values);
        use(builder.entry, ...values);
      }
    });
    expect(traffic).toMatchObject({ calleeSaves: 2, cost: 2 });
  });

  test("saves a register that an operand cannot do without, even in code that never ran", () => {
    const traffic = trafficOf(name, oneCalleeSaved, (builder, value) => {
      define(builder.entry, value);
      const [never] = diamond(builder, builder.entry, 0, 1);
      never.add("call", { uses: [throughout(value)], clobbers: [0b111] });
    });
    expect(traffic.calleeSaves).toBe(2);
  });

  test("saves a register past an early return, though the value is defined before it", () => {
    const traffic = trafficOf(name, oneCalleeSaved, (builder, value) => {
      const [early, late] = [builder.block(0.875), builder.block(0.125)];
      define(builder.entry, value);
      builder.entry.end("branch", [early, late]);
      for (let i = 0; i < 4; i++) use(call(late), value);
    });
    expect(traffic).toMatchObject({ spills: 0, reloads: 0, moves: 0.125, calleeSaves: 2 * 0.125 });
  });

  test("spills a parameter that is only passed on after a call, since a saved register would add two moves", () => {
    const traffic = trafficOf(name, oneCalleeSaved, ({ entry }, value) => {
      define(entry, fixed(value, 0));
      use(call(entry), fixed(value, 0));
    });
    expect(traffic).toMatchObject({ calleeSaves: 0, cost: 2 });
  });

  const machine = machineNamed("x86-32");

  test("reads only the columns of its input", () => {
    const fn = flatten(randomInput(machine, 1, { size: 200, variables: 12 }));
    const refuse = () => expect.fail("it made the objects");
    const input = new Proxy(new FlatInput(fn), {
      get: (target, key) => (["blocks", "instructions", "values"].includes(key) ? refuse() : target[key]),
    });
    expect(runAllocator(input, { machine, allocator: allocatorNamed(name) }).slotCount).toBeGreaterThan(0);
  });

  test("takes an input that numbers its operands in any order", () => {
    const input = randomInput(machine, 2, { size: 80 });
    expect(run(name, machine, withReversedOperandIds(input))).toEqual(run(name, machine, input));
  });
});

describe("tree-scan", () => {
  test("starts a loop's value in the register that a division in the loop wants", () => {
    const traffic = trafficOf("tree-scan", tinyMachine(4), (builder, first, second, a, b, remainder) => {
      define(builder.entry, fixed(first, 1), fixed(second, 3));
      loop(builder, 100, (body, header) => {
        header.phi(a, [first, b]).phi(b, [second, remainder]);
        body.add("remainder", { defs: [fixed(remainder, 1)], uses: [fixed(a, 0), throughout(b)], clobbers: [0b11] });
      });
    });
    expect(traffic.cost).toBe(1 + 2 * 100);
  });

  test("saves a register for a call's result that crosses one more call, where spilling it would be as much traffic", () => {
    const traffic = trafficOf("tree-scan", tinyMachine(4, 0b111), ({ entry }, result) => {
      call(entry).add("call", { defs: [fixed(result, 0)], clobbers: [0b111] });
      use(call(entry), result);
    });
    expect(traffic).toMatchObject({ spills: 0, reloads: 0, calleeSaves: 2 });
  });

  test("overwrites a value at its last read before an eviction, and does not copy it", () => {
    const traffic = trafficOf("tree-scan", tinyMachine(3), ({ entry }, value, result) => {
      define(entry, value);
      entry.add("negate", { uses: [value], defs: [tied(result, 0)] });
      use(call(entry), value);
    });
    expect(traffic).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
  });

  test("evicts a constant before a value that only a later block's frame state needs, which would take a store", () => {
    const traffic = trafficOf(
      "tree-scan",
      { ...tinyMachine(3), costs: { spill: 2, reload: 2, move: 1 } },
      (builder, kept, a, b) => {
        const constant = builder.value("i32", true);
        define(builder.entry, kept, constant);
        use(builder.entry, constant);
        define(builder.entry, a, b);
        use(builder.entry, a, b, constant);
        use(diamond(builder, builder.entry, 0.5, 0.5)[2], frameState(kept));
      },
    );
    expect(traffic).toMatchObject({ spills: 0, moves: 2 });
  });

  /** A chain of branches, through which `idle` values are live unused. They are all used at the end. */
  function longFunction(idle) {
    const builder = new InputBuilder();
    const values = Array.from({ length: idle }, () => builder.value());
    define(builder.entry, ...values);
    const exit = loop(builder, 1000, (body) => {
      let block = body;
      for (let step = 0; step < 50; step++) {
        const temporary = builder.value();
        define(block, temporary);
        use(block, temporary);
        block = diamond(builder, block, 500, 500)[2];
      }
      return block;
    });
    use(exit, ...values);
    return builder.finish();
  }

  test("needs little work for a large function that fits, or that has one value too many", () => {
    const wide = tinyMachine(16);
    const [fits, over] = [15, 16].map((idle) => run("tree-scan", wide, longFunction(idle)));
    expect([fits.cost, over.cost]).toEqual([0, 2]);
    // The full spiller and the scan that follows it take over 200 units a block here.
    for (const { units } of [fits, over]) expect(units / longFunction(16).blocks.length).toBeLessThan(100);
  });
});

describe("linear-scan", () => {
  const traffic = (machine, write) => trafficOf("linear-scan", machine, write);

  test("gives a phi the register of its most frequent input, not of the one that was scanned last", () => {
    const result = traffic(tinyMachine(3), (builder, frequent, other, phi) => {
      const [left, right, join] = diamond(builder, builder.entry, 17 / 32, 15 / 32);
      define(left, fixed(frequent, 2));
      define(right, fixed(other, 1));
      use(join.phi(phi, [frequent, other]), phi);
    });
    expect(result.cost).toBe(15 / 32);
  });

  test("reloads before a loop a value that the loop could read from its slot", () => {
    const result = traffic(tinyMachine(3), (builder, value) => {
      define(builder.entry, value);
      call(builder.entry);
      loop(builder, 100, (body) => use(body, any(value)));
    });
    expect(result).toMatchObject({ spills: 1, reloads: 1 });
  });

  test("keeps in its register a loop's variable that only a rare block reads and changes", () => {
    const result = traffic(tinyMachine(3), (builder, start, current, changed, merged) => {
      define(builder.entry, start);
      loop(builder, 128, (body, header) => {
        header.phi(current, [start, merged]);
        const [rare, , join] = diamond(builder, body, 8, 120);
        rare.add("count", { uses: [current], defs: [changed] });
        return join.phi(merged, [changed, current]);
      });
    });
    expect(result.cost).toBe(0);
  });

  test("evicts an idle value at once, and not after a move out of a register that a call takes", () => {
    const result = traffic(withFreeSaves(tinyMachine(3, 0b011)), ({ entry }, idle, busy) => {
      define(entry, idle, busy);
      use(call(entry, 0b011), busy);
      use(entry, frameState(idle));
    });
    expect(result).toMatchObject({ spills: 1, reloads: 0, moves: 0 });
  });

  test("takes a register that is only partly free before it evicts another value", () => {
    const result = traffic(tinyMachine(2), ({ entry }, kept, brief) => {
      define(entry, kept, brief);
      use(entry, brief);
      call(entry, 0b10);
      use(entry, frameState(brief), kept);
    });
    expect(result).toMatchObject({ spills: 1, reloads: 0, moves: 0 });
  });

  test("scans a rare block last, so that a use there is further than a later one on the hot path", () => {
    const result = traffic(tinyMachine(3), (builder, cold, hot, a, b) => {
      define(builder.entry, cold, hot, a, b);
      builder.entry.add("use", { uses: [a, b] });
      const [rare, , join] = diamond(builder, builder.entry, 0.125, 0.875);
      use(rare, cold);
      use(join, hot);
    });
    expect(result).toMatchObject({ spills: 1, reloads: 0.125 });
  });

  test("follows a hint to a register that only a rare call takes away", () => {
    const result = traffic(withFreeSaves(tinyMachine(3, 0b011)), (builder, start, current, next) => {
      define(builder.entry, fixed(start, 0));
      loop(builder, 128, (body, header) => {
        header.phi(current, [start, next]);
        const [rare, , join] = diamond(builder, body.add("step", { defs: [next], uses: [current] }), 1, 127);
        call(rare, 0b011);
        return join;
      });
    });
    expect(result.cost).toBe(2);
  });

  test("leaves in memory a phi that only passes a value on", () => {
    const result = traffic(tinyMachine(3), (builder, start, current, changed, merged) => {
      define(builder.entry, start);
      const exit = loop(builder, 128, (body, header) => {
        header.phi(current, [start, merged]);
        const [rare, , join] = diamond(builder, call(body), 1, 127);
        define(rare, changed);
        return join.phi(merged, [changed, current]);
      });
      use(exit, current);
    });
    expect(result).toMatchObject({ spills: 2, reloads: 1 });
  });

  test("starts the second arm of a branch with the registers of the branch, not of the first arm", () => {
    const result = traffic(tinyMachine(3), (builder, value) => {
      const [left, right] = [builder.block(0.5), builder.block(0.5)];
      define(builder.entry, value);
      builder.entry.end("branch", [left, right]);
      use(call(left), frameState(value));
      const [, , join] = diamond(builder, right, 0.25, 0.25);
      use(diamond(builder, join, 0.25, 0.25)[2], value);
    });
    expect(result).toMatchObject({ spills: 0.5, reloads: 0 });
  });

  test("reloads a value at its rare use in a loop, not on every back edge", () => {
    const result = traffic(tinyMachine(3), (builder, value) => {
      define(builder.entry, value);
      loop(builder, 128, (body) => {
        const [rare, , join] = diamond(builder, body, 60, 68);
        use(rare, value);
        return call(join);
      });
    });
    expect(result).toMatchObject({ spills: 1, reloads: 60 });
  });
});
