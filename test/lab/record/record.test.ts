import { describe, expect, test } from "vitest";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { passesNamed } from "../../../jit/backend/passes/passes.ts";
import { printGraphs } from "../../../jit/ir/print.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { compare } from "../../../lab/index.ts";
import { record } from "../../../lab/record/record.ts";
import { createSimTarget } from "../../../targets/sim/target.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { pathsOf } from "../compare/helpers.ts";

/** Guards fail in the middle of blocks, calls nest, objects are allocated, and `exit` abandons compiled frames. */
const EVENTFUL = `
class Pair { init(a, b) { this.a = a; this.b = b; } }
fun mix(n, step) {
  var a = 1; var b = 2; var c = 3; var last;
  for (var i = 0; i < n; i = i + 1) {
    if (i % 3 == 0) a = a + step; else b = (b + a) % 1000;
    c = c + a - b;
    last = Pair(a, c);
  }
  return last.a + b;
}
fun descend(depth, last) {
  if (depth == 0) { if (last) exit(0); return 1; }
  return descend(depth - 1, last) + depth;
}
for (var round = 0; round < 300; round = round + 1) {
  if (round < 150) mix(20, 1); else mix(20, 0.5);
  descend(20, round == 299);
}`;

const textOf = ({ functions }) => printGraphs(functions.map(({ graph }) => graph));

/** Runs the program again, and installs an allocation of each recorded function in place of the JIT's own. */
function simulate(source, backend) {
  const pending = [...record(compileLox(source)).functions];
  const createTarget = (host, machine) => {
    const usual = createSimTarget(host, machine);
    const target = createSimTarget(host, backend.machine);
    const install = (allocated, options) => {
      // The JIT's decisions depend on the work units that its own code takes.
      usual.install(allocated, options);
      const replacement = allocateGraph(pending.shift().graph, backend);
      return target.install(replacement, { ...options, budget: new Budget() });
    };
    return { ...target, machine, install, executionsOf: () => new Float64Array(10_000) };
  };
  const { engine, error } = record(compileLox(source), { createTarget });
  expect({ error, pending }).toEqual({ error: undefined, pending: [] });
  return engine.statistics();
}

describe("a recording", () => {
  test.each([
    ["spill-all", "arm64", 3, []],
    ["linear-scan", "x86-32", 4, []],
    ["tree-scan", "x86-64", 4, ["rematerialize"]],
  ])(
    "gives the counts of the simulator for %s on %s with %i registers %j",
    async (name, machine, registers, passes) => {
      const options = { allocators: [name], machines: [machine], registers: [registers], passes, repeats: 1 };
      const row = (await compare(pathsOf({ "eventful.lox": EVENTFUL }), options)).rows.at(-1);
      const { machine: counted, deopts } = simulate(EVENTFUL, {
        machine: limitRegisters(machineNamed(machine), registers),
        allocator: allocatorNamed(name),
        passes: passesNamed(passes),
      });
      expect(deopts).toBeGreaterThan(0);
      expect(counted.reloads).toBeGreaterThan(1000);
      const { spills, reloads, moves } = counted;
      expect(row).toMatchObject({ estimated: false, verified: true, spills, reloads, moves });
    },
  );

  test("is the same every time, even if the program watches the clock", () => {
    const module = compileLox("var n = 0; while (clock() < 0.005) n = n + 1;");
    const first = record(module);
    expect(first.functions.map(({ graph }) => graph.name)).toEqual(["script@1"]);
    expect(textOf(record(module))).toBe(textOf(first));
  });

  test("of an endless program stops at the limit, and says so", () => {
    const module = compileLox("var n = 0; while (true) n = (n + 1) % 10;");
    const first = record(module, { maxCycles: 500_000 });
    expect(first.remarks).toEqual([expect.stringContaining("first 500K cycles")]);
    expect(textOf(record(module, { maxCycles: 500_000 }))).toBe(textOf(first));
  });

  test("gives each compile of a method its own name", () => {
    const module = compileLox("fun mix(a) { return a + a; } mix(1); mix(2); mix(3);");
    const names = record(module, { tier: "eager" }).functions.map(({ graph }) => graph.name);
    expect(names).toEqual(expect.arrayContaining(["mix", "mix#2"]));
    expect(new Set(names).size).toBe(names.length);
  });
});

describe("compare on programs", () => {
  const brief = { allocators: ["spill-all"], registers: [3], repeats: 1 };

  test("falls back to eager compiles if nothing gets hot, and says so", async () => {
    const warnings = [];
    const files = pathsOf({ "cold.lox": "fun f(a) { return a + 1; } print f(1);" });
    const { workloads } = await compare(files, { ...brief, onWarning: (text) => warnings.push(text) });
    expect(workloads[0].functions.map(({ name }) => name)).toContain("f");
    expect(warnings).toEqual([`${files[0]}: ${workloads[0].remarks[0]}`]);
    expect(warnings[0]).toContain("--tier eager");
  });

  test("hands a program its input", async () => {
    const [program, input] = pathsOf({ "read.lox": "while (getc() >= 0) {}", "input.txt": "x".repeat(9000) });
    const { workloads } = await compare([program], { ...brief, input });
    expect(workloads).toMatchObject([{ remarks: [], functions: [{ name: "script@1" }] }]);
  });

  test("names the file that does not compile or that fails", async () => {
    await expect(compare(pathsOf({ "a.lox": "print (;" }), brief)).rejects.toThrow(/a\.lox: \[line 1\] Error/);
    await expect(compare(pathsOf({ "b.lox": "nil();" }), brief)).rejects.toThrow(/b\.lox: Can only call/);
  });
});
