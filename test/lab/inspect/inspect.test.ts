import { describe, expect, test } from "vitest";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { locationName } from "../../../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { valueName } from "../../../jit/regalloc/checker/value-names.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { inspect } from "../../../lab/inspect/inspect.ts";
import { computeLiveRanges } from "../../../lab/inspect/live-ranges.ts";
import { formatInspection } from "../../../lab/inspect/text.ts";
import { readInput } from "../../../runtime/node/files.ts";
import { loopIr, pathsOf, SUM_WAT } from "../compare/helpers.ts";

function inspectText(name, text, options = {}) {
  return inspect(readInput(pathsOf({ [name]: text })[0]), options);
}

describe("live ranges", () => {
  test.each(["spill-all", "linear-scan", "tree-scan"])("of %s hold each operand where it is used", (name) => {
    const machine = limitRegisters(machineNamed("x86-64"), 3);
    const allocated = allocateGraph(parseGraph(loopIr()), { machine, allocator: allocatorNamed(name) });
    const { fn, allocation } = allocated;
    const { segments, locations, transfers, pressure } = computeLiveRanges(allocated);
    const heldAt = (at) =>
      segments
        .filter(({ start, end }) => start < at && at <= end)
        .map((it) => `${it.value} ${locations[it.location].name}`);
    for (const { id, uses } of fn.instructions) {
      for (const use of uses) {
        expect(heldAt(id + 0.6)).toContain(
          `${valueName(fn, use.value)} ${locationName(machine, allocation.locations[use.id])}`,
        );
      }
    }
    for (const [index, { location, start }] of segments.entries()) {
      if (segments[index - 1]?.location === location) expect(start).toBeGreaterThanOrEqual(segments[index - 1].end);
    }
    // The loop's limit is last read before the back edge, and must be somewhere all the way around.
    const limit = valueName(fn, fn.instructions[0].defs[3].value);
    for (const { id } of fn.blocks.filter(({ loopDepth }) => loopDepth > 0).flatMap((block) => block.instructions)) {
      expect(heldAt(id + 0.99).join()).toContain(`${limit} `);
    }
    expect(transfers).toHaveLength(allocation.moves.filter(({ from, to }) => from !== to).length);
    expect(pressure.map(({ registers, live }) => [registers, Math.max(...live)])).toEqual([[3, 5]]);
  });
});

describe("inspect", () => {
  test("shows a module's busiest function as it was and as it was rewritten", async () => {
    const { inspection } = await inspectText("m.wat", SUM_WAT, { allocators: ["tree-scan", "spill-all"] });
    expect(inspection.method).toBe("sum");
    const source = inspection.origins[0].lines.map(({ text }) => text).join("\n");
    for (const text of [source, ...inspection.allocations.map(({ wat }) => wat)]) {
      expect(text).toMatch(/^\(func .*loop.*i32\.sub.*\)$/s);
      expect(text.split("(").length).toBe(text.split(")").length);
    }
    const [subtraction] = /v\d+(?= = i32_sub)/.exec(inspection.stages[0].text);
    const origin = inspection.origins[0].lines.find(({ mark }) => inspection.originOf[subtraction].includes(mark));
    expect(origin.text.trim()).toBe("i32.sub");
    const titles = formatInspection(inspection).match(/(?<=^== ).*(?= ==$)/gm);
    expect(titles).toEqual(
      expect.arrayContaining([
        "Source",
        "IR after lift",
        "Control flow",
        "Live ranges with spill-all",
        "WAT with tree-scan",
      ]),
    );
  });

  test("writes IR that it reads back to the same allocation", async () => {
    const options = { machine: "x86-64", registers: 3 };
    const first = await inspectText("m.wat", SUM_WAT, options);
    const second = await inspectText("sum.ir", first.ir, options);
    expect(second.inspection.allocations).toEqual(first.inspection.allocations);
    expect(second.ir).toBe(first.ir);
  });

  test("lists the functions if the one asked for is missing", async () => {
    await expect(inspectText("m.wat", SUM_WAT, { method: "summ" })).rejects.toThrow(
      'no function "summ"; it has sum, other',
    );
  });
});
