import { describe, expect, test } from "vitest";
import { compare } from "../../../lab/index.ts";
import { inspect } from "../../../lab/inspect/inspect.ts";
import { formatInspection } from "../../../lab/inspect/text.ts";
import { readInput } from "../../../runtime/node/files.ts";
import { encodeModule } from "../../../vm/bytecode/binary.ts";
import { disassemble } from "../../../vm/bytecode/disassembler.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { pathsOf } from "../compare/helpers.ts";

const PROGRAM = `class Point {
  init(x) { this.x = x; }
  size() { return this.x; }
}
class Other {
  size() { return "other"; }
}
fun scale(point, by) {
  return point.size() * by;
}
fun once(a) {
  return a + 0.5;
}
fun never(a) {
  return a - 1;
}
var total = once(1);
for (var i = 0; i < 3000; i = i + 1) {
  total = total + scale(Point(i), 3);
}
`;

async function inspectFile(name, content, options = {}) {
  return inspect(readInput(pathsOf({ [name]: content })[0]), options);
}

const inspectionOf = async (options, source = PROGRAM) => (await inspectFile("p.lox", source, options)).inspection;
const textOf = ({ lines }) => lines.map(({ text }) => text).join("\n");

describe("inspect on a program", () => {
  test("shows the busiest code from its source to its WAT", async () => {
    const inspection = await inspectionOf({ allocators: ["tree-scan", "spill-all"], verify: true });
    const { method, origins, originOf, stages, allocations } = inspection;
    expect(method).toBe("script@18");
    const [source, bytecode] = origins;
    expect(textOf(source)).toContain("fun scale(point, by) {");
    expect(textOf(source)).not.toContain("never");
    expect(bytecode.lines.map(({ seen }) => seen)).toEqual(
      expect.arrayContaining(["other, calls scale", "shape Point"]),
    );

    const [product] = /v\d+(?= = speculative_mul)/.exec(stages[0].text);
    const from = origins.map(({ lines }) => lines.find(({ mark }) => originOf[product].includes(mark)).text.trim());
    expect(from).toEqual(["return point.size() * by;", "multiply"]);
    expect(stages.map(({ name }) => name)).toEqual(expect.arrayContaining(["lift", "escape", "hoist", "lower"]));
    expect(stages.at(-1).text).toContain("poll");
    for (const { wat } of allocations) expect(wat).toMatch(/^\(func .*loop.*f64\.add/s);
    expect(formatInspection(inspection)).toMatch(/== Bytecode ==.*== WAT with spill-all ==/s);
  });

  test("shows the baseline code of the method that was asked for, and offers the others", async () => {
    const inspected = await inspectFile("p.lox", PROGRAM, { method: "never" });
    expect(inspected.inspection.baseline).toMatch(/^\(func \$never.*f64\.sub/s);
    const { functions } = await inspected.withOtherFunctions();
    expect(functions.map(({ method }) => method).slice(0, 2)).toEqual(["never", "script@18"]);
    expect(functions[1].baseline).toMatch(/^\(func \$script.*loop/s);
  });

  test("gives a guard the frames of inlined calls, and the times that it was taken", async () => {
    const source = `fun half(x) { return x / 2; }
fun work(x) { var label = "text"; var result = half(x); if (x < 0) print label; return result; }
for (var i = 0; i < 3; i = i + 1) work(i);
work(nil);`;
    const { guards, facts } = await inspectionOf({ method: "work#2", tier: "eager", target: "sim" }, source);
    expect(facts).toContain("the run failed at line 1: Operands must be numbers.");
    expect(guards.filter(({ taken }) => taken > 0)).toMatchObject([
      {
        reason: "another type",
        taken: 1,
        frames: [
          { title: expect.stringContaining("work, line 2"), slots: expect.arrayContaining(['"text"']) },
          { title: expect.stringContaining("half, line 1"), slots: expect.arrayContaining(["2"]) },
        ],
      },
    ]);
  });

  test.each([
    ["once", "never hot", "f64_add"],
    ["never", "never ran", "f64_sub"],
    ["size", "only inlined", "load"],
  ])("compiles %s although the run did not", async (method, fact, operation) => {
    const inspection = await inspectionOf({ method, target: "sim" });
    expect(inspection.method).toBe(method);
    expect(inspection.facts.join()).toContain(fact);
    expect(inspection.stages.at(-1).text).toContain(operation);
  });

  test("tells namesakes apart by a line, and lists the names if none fits", async () => {
    const { origins } = await inspectionOf({ method: "size@6", target: "sim" });
    expect(textOf(origins[0])).toBe('  size() { return "other"; }');
    await expect(inspectionOf({ method: "scal" })).rejects.toThrow(/no function "scal"; it has script@18, .*scale/);
  });

  test("takes assembly and bytecode, which have no source", async () => {
    const module = compileLox(PROGRAM);
    const options = { method: "once", target: "sim" };
    const { origins, stages } = await inspectionOf(options);
    for (const [name, content] of [
      ["p.sasm", disassemble(module)],
      ["p.sbc", encodeModule(module)],
    ]) {
      expect((await inspectFile(name, content, options)).inspection).toMatchObject({ origins: [origins[1]], stages });
    }
  });

  test("writes IR that inspect and compare read back", async () => {
    const options = { machine: "x86-64", registers: 3 };
    const crowded = `${PROGRAM}
fun rotate(a, b, c, d) {
  for (var i = 0; i < 3000; i = i + 1) { a = b / c; b = c + d; c = d - a; d = a * b; }
  return a;
}
rotate(1.5, 2.5, 3.5, 4.5);`;
    const first = await inspectFile("p.lox", crowded, { ...options, method: "rotate" });
    const [{ quality, assembly }] = first.inspection.allocations;
    expect(quality.cost).toBeGreaterThan(1000);
    const second = await inspectFile("loop.ir", first.ir, options);
    expect(second.inspection.allocations[0].assembly).toEqual(assembly);
    const { rows } = await compare(pathsOf({ "loop.ir": first.ir }), {
      allocators: ["tree-scan"],
      registers: [3],
      repeats: 1,
    });
    expect(rows[0]).toMatchObject(second.inspection.allocations[0].quality);
  });
});
