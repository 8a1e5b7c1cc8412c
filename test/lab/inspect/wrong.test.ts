import { describe, expect, test } from "vitest";
import { isSlot } from "../../../jit/machine/location.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { randomInput } from "../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { inspectCommand } from "../../../lab/fuzz/report.ts";
import { traceContents } from "../../../lab/inspect/contents.ts";
import { inspect } from "../../../lab/inspect/inspect.ts";
import { AT, placeMoves } from "../../../lab/inspect/positions.ts";
import { stateAt } from "../../../lab/inspect/state.ts";
import { formatInspection } from "../../../lab/inspect/text.ts";
import { runAllocator } from "../../../regalloc.ts";
import { readInput } from "../../../runtime/node/files.ts";
import { loopIr, pathsOf } from "../compare/helpers.ts";

/** Spills everything, and then lets `damage` change the result. */
function damaged(damage) {
  const allocate = (input, machine) => {
    const result = allocatorNamed("spill-all").allocate(input, machine, new Budget(), {});
    return damage(result, input);
  };
  return `export default { name: "damaged", allocate: globalThis.damaged[${globalThis.damaged.push(allocate) - 1}] };`;
}
globalThis.damaged = [];

function withoutLastReload(result) {
  const lost = result.moves.findLast(({ from }) => isSlot(from));
  return { ...result, moves: result.moves.filter((move) => move !== lost) };
}

async function inspectWith(name, text, damage, options = {}) {
  const [file, allocator] = pathsOf({ [name]: text, "damaged.mjs": damaged(damage) });
  return (await inspect(readInput(file), { allocators: [allocator, "tree-scan"], registers: 3, ...options }))
    .inspection;
}

const RECIPE = JSON.stringify({ seed: 7, size: 20, variables: 6, features: [] });

describe("a wrong allocation", () => {
  test.each([
    ["loop.ir", loopIr()],
    ["fuzz-1.ssa.json", RECIPE],
  ])("of %s is shown at its failing line, with what the locations really held", async (name, text) => {
    const inspection = await inspectWith(name, text, withoutLastReload);
    const [wrong, right] = inspection.allocations;
    expect(right).toMatchObject({ errors: [], quality: { cost: expect.any(Number) } });
    expect(wrong.quality).toBeUndefined();
    const [{ message, line, location, value }] = wrong.errors;
    expect(message).toContain(`instruction ${wrong.assembly[line].instruction} `);
    expect(wrong.assembly[line].text).toContain(location);
    const states = stateAt(wrong.ranges, wrong.assembly[line]);
    expect(states.find((state) => state.location === location)?.before).toBe(/which holds (v\d+)/.exec(message)?.[1]);
    expect(states).toContainEqual(expect.objectContaining({ isSlot: true, before: value }));
    expect(formatInspection(inspection)).toMatch(/<- wrong.*== Wrong allocation by damaged ==.*the locations hold/s);
  });

  test("is what inspect opens, although another function runs more", async () => {
    const source =
      "fun hot(a) { return a + 1; } fun cold(a) { return a * 2; } for (var i = 0; i < 50; i = i + 1) hot(i); cold(1);";
    const damage = (result, { name }) => (name.startsWith("cold") ? withoutLastReload(result) : result);
    const { method, allocations } = await inspectWith("p.lox", source, damage, { tier: "eager", target: "sim" });
    expect(method).toMatch(/^cold/);
    expect(allocations[0].errors).not.toEqual([]);
  });

  test.each([
    ["nothing", () => undefined, /returned undefined/],
    [
      "a register that does not exist",
      (result) => ({ ...result, locations: Array.from(result.locations, () => 31) }),
      /register 31/,
    ],
  ])("is explained if the allocator returns %s", async (_, damage, message) => {
    expect(formatInspection(await inspectWith("loop.ir", loopIr(), damage))).toMatch(message);
  });
});

test("the contents of a right allocation have each operand's value, or an equal one, where it is read", () => {
  const machine = limitRegisters(machineNamed("x86-64"), 4);
  let named = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const fn = randomInput(machine, seed, { size: 30 });
    const placement = {
      fn,
      machine,
      allocation: runAllocator(fn, { machine, allocator: allocatorNamed("linear-scan") }),
    };
    const segments = traceContents(placement, placeMoves(placement));
    const aliases = new Set([
      ...fn.blocks.flatMap(({ phis }) => phis.map(({ value }) => value)),
      ...fn.instructions.flatMap(({ copy, defs }) => (copy ? defs[0].value : [])),
    ]);
    for (const { id, uses } of fn.instructions) {
      for (const use of uses.filter((each) => placement.allocation.locations[each.id] >= 0)) {
        const at = id + AT.early;
        const { value } = segments.find(
          ({ location, start, end }) => location === placement.allocation.locations[use.id] && start < at && at <= end,
        );
        if (value === use.value) named++;
        else expect(aliases).toContain(value);
      }
    }
  }
  expect(named).toBeGreaterThan(200);
});

test("the fuzzer names the command that opens a failing case", () => {
  const setup = {
    allocator: "./my own.ts",
    registers: 3,
    machine: "arm64",
    target: "wasm",
    stress: ["gc"],
    tier: "eager",
  };
  expect(inspectCommand("f.lox", { format: "lox", setup })).toBe(
    "spillway inspect f.lox --allocator './my own.ts' --registers 3 --verify --machine arm64 --tier eager --html f.lox.html",
  );
  expect(inspectCommand("f.machine.json", { format: "machine.json", setup })).toBeUndefined();
});
