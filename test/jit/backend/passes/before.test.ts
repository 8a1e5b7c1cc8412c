/** What each pass before allocation does to small functions. */

import { describe, expect, test } from "vitest";
import { allocateGraph, runPassesBefore } from "../../../../jit/backend/backend.ts";
import { passesNamed } from "../../../../jit/backend/passes/passes.ts";
import { parseGraph } from "../../../../jit/ir/parse.ts";
import { printGraph } from "../../../../jit/ir/print.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { allocatorNamed } from "../../../../jit/regalloc/registry.ts";
import { Budget, BudgetExceeded } from "../../../../jit/support/budget.ts";

const machineWith = (registers) => limitRegisters(machineNamed("arm64"), registers);

/** The body may read the parameters a, b and p. */
function parse(body) {
  const head = "entry:\n a: i32 = parameter\n b: i32 = parameter index=1\n p: pointer = parameter index=2";
  return parseGraph(`function f(i32, i32, pointer) -> i32 {\n${head}\n${body}\n}`, { lowered: true });
}

function transform(pass, registers, body) {
  return runPassesBefore(parse(body), { machine: machineWith(registers), passes: passesNamed([pass]), verify: true });
}

/** For each node with this operation, the frequency of its block, by which the examples tell blocks apart. */
function placesOf(operation, { blocks }) {
  return blocks.flatMap(({ nodes, frequency }) => nodes.filter(({ op }) => op.name === operation).map(() => frequency));
}

/** Needs three registers of its own, beside those of the values that live through it. */
const loop = (name, from, to, extra = "") => `
  ${name}: frequency=100
    i${name}: i32 = phi ${from}: 0, ${name}Back: next${name}
    x${name} = i32_load i${name}
    y${name} = i32_load i${name} offset=4
    i32_store x${name}, y${name}
    ${extra}
    next${name} = i32_add i${name}, 1
    branch next${name} -> ${name}Back, ${to}
  ${name}Back: frequency=99
    jump -> ${name}`;

describe("rematerialize", () => {
  const around = ({ define = "i32_xor a, b", inLoop = "", after = "i32_store a, b", frequency = 0.5 } = {}) => `
    v = ${define}
    jump -> hot
    ${loop("hot", "entry", "done", inLoop)}
    done: frequency=${frequency}
      i32_store v, v
      ${after}
      return 0`;
  const placeOfV = (registers, settings) =>
    placesOf("i32_xor", transform("rematerialize", registers, around(settings)));

  test("a value is computed after a loop of high register pressure, and not before it", () => {
    expect(placeOfV(5)).toEqual([0.5]);
  });

  test.each([
    ["there are registers enough", 6, {}],
    ["its operands would have to live longer", 3, { after: "" }],
    ["a frame state holds it", 5, { inLoop: "guard xhot, v exit=0" }],
    ["it is made from an address, which a collection may move", 5, { define: "i32_xor a, p", after: "i32_store p, a" }],
    ["it would be computed more often than reloaded", 5, { frequency: 1000 }],
  ])("but not if %s", (_, registers, settings) => {
    expect(placeOfV(registers, settings)).toEqual([1]);
  });

  test("a load or a division never moves", () => {
    for (const define of ["i32_load a", "i32_div_s a, b"]) {
      const graph = transform("rematerialize", 5, around({ define }));
      expect(placesOf(define.split(" ")[0], graph)).not.toContain(0.5);
    }
  });
});

describe("split-loops", () => {
  const busyWithA = "i32_store a, a\n".repeat(4);
  const around = (inLoop = "", after = "") => `
    ${busyWithA}
    jump -> hot
    ${loop("hot", "entry", "done", inLoop)}
    done: frequency=0.5
      ${after}
      ${busyWithA}
      return a`;
  const copiesIn = (registers, body) => placesOf("copy", transform("split-loops", registers, body));

  test("a value that passes through a loop of high register pressure is copied before it and after it", () => {
    expect(copiesIn(3, around())).toEqual([1, 0.5]);
    expect(copiesIn(3, around("guard xhot, a exit=0"))).toEqual([1, 0.5]);
  });

  test("but not if registers are spare, the loop uses it, or it will be spilled elsewhere too", () => {
    expect(copiesIn(4, around())).toEqual([]);
    expect(copiesIn(3, around("i32_store a, a"))).toEqual([]);
    // One register outlasts a call, and h needs it more.
    const call = `h = i32_load a\n c: void = call function=0\n ${"i32_store h, h\n".repeat(20)}`;
    expect(copiesIn(3, around("", call))).toEqual([]);
  });

  test("neighboring loops share one pair of copies", () => {
    const body = `
      ${busyWithA}
      jump -> first
      ${loop("first", "entry", "between")}
      between: frequency=0.75
        jump -> second
      ${loop("second", "between", "done")}
      done: frequency=0.5
        ${busyWithA}
        return a`;
    expect(copiesIn(3, body)).toEqual([1, 0.5]);
  });

  test("an allocator that spills whole ranges then spills around the loop alone", () => {
    const branches = Array.from(
      { length: 8 },
      (_, i) => `
      branch a -> arm${i}, skip${i}
      arm${i}:
        jump -> join${i}
      skip${i}:
        jump -> join${i}
      join${i}:`,
    );
    const machine = machineWith(3);
    const trafficWith = (names) => {
      const settings = { machine, allocator: allocatorNamed("iterated"), passes: passesNamed(names), verify: true };
      const { fn, allocation } = allocateGraph(parse(around("", branches.join(""))), settings);
      return measureCost(fn, machine, allocation).static;
    };
    expect(trafficWith([]).reloads).toBeGreaterThan(4);
    expect(trafficWith(["split-loops"])).toMatchObject({ spills: 1, reloads: 1 });
  });
});

describe("schedule", () => {
  const orderOf = (registers, body) =>
    transform("schedule", registers, body)
      .blocks[0].nodes.filter((node) => !node.isConstant && node.op.name !== "parameter")
      .map(({ op }) => op.name.replace("i32_", ""))
      .join(" ");
  const loads = [1, 2, 3, 4].map((i) => `x${i} = i32_load a offset=${4 * i}`);
  const sums = [1, 2, 3, 4].map((i) => `s${i} = i32_add ${i === 1 ? "b" : `s${i - 1}`}, x${i}`);

  test("with registers to spare, loads go early to hide their latency", () => {
    const alternating = loads.flatMap((load, i) => [load, sums[i]]);
    expect(orderOf(8, `${alternating.join("\n")}\n return s4`)).toBe("load load load load add add add add return");
  });

  test("without, each is used as soon as it can be", () => {
    expect(orderOf(3, `${[...loads, ...sums].join("\n")}\n return s4`)).toBe(
      "load add load add load add load add return",
    );
  });

  test.each([
    ["store", "i32_store a, s"],
    ["guard", "guard s exit=0"],
    ["call", "c: void = call s function=0"],
  ])("a load does not pass a %s", (name, line) => {
    const body = `s = i32_add a, b\n ${line}\n x = i32_load b\n y = i32_mul x, x\n return y`;
    expect(orderOf(8, body)).toBe(`add ${name} load mul return`);
  });

  test("an invariant leaves its loop only if a register stays spare", () => {
    const body = `
      jump -> hot
      ${loop("hot", "entry", "done", "v = i32_xor a, b\n i32_store v, ihot")}
      done:
        i32_store a, b
        return 0`;
    expect([7, 6].map((registers) => placesOf("i32_xor", transform("schedule", registers, body)))).toEqual([
      [1],
      [100],
    ]);
  });

  test("a definition moves down to its use if one operand is live there", () => {
    const body = `
      v = i32_xor a, b
      jump -> hot
      ${loop("hot", "entry", "done")}
      done: frequency=0.5
        i32_store a, v
        return 0`;
    expect(placesOf("i32_xor", transform("schedule", 4, body))).toEqual([0.5]);
  });
});

test.each(["schedule", "rematerialize", "split-loops"])(
  "%s leaves the given graph alone, and obeys a budget",
  (name) => {
    const graph = parse(`v = i32_xor a, b\n jump -> hot ${loop("hot", "entry", "done")}
    done:\n ${"i32_store v, a\n".repeat(4)} return b`);
    const given = printGraph(graph);
    const settings = { machine: machineWith(3), passes: passesNamed([name]) };
    expect(printGraph(runPassesBefore(graph, settings))).not.toBe(given);
    expect(printGraph(graph)).toBe(given);
    const budget = new Budget({ units: 2 * graph.nodeCount });
    expect(() => runPassesBefore(graph, { ...settings, budget })).toThrow(BudgetExceeded);
  },
);
