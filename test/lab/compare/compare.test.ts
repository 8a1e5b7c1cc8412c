import { describe, expect, test } from "vitest";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { shareSlots } from "../../../jit/backend/passes/share-slots.ts";
import { selectInstructions } from "../../../jit/backend/select/select.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { compareWorkloads } from "../../../lab/compare/compare.ts";
import { distanceOf } from "../../../lab/compare/distance.ts";
import { executionsOf } from "../../../lab/compare/figures.ts";
import { totalsOf } from "../../../lab/compare/summary.ts";
import { compare, report } from "../../../lab/index.ts";
import { counterCountOf } from "../../../lab/wasm/profile-file.ts";
import { guestWorkload, withEstimates } from "../../../lab/workload.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";
import { fromText } from "../wasm/helpers.ts";
import { randomModuleText } from "../wasm/random-function.ts";
import { loopIr, pathsOf, SUM_WAT } from "./helpers.ts";

const spillAll = allocatorNamed("spill-all");
const LOOP_LOX = "fun f(n) { var s = 0; for (var i = 0; i < n; i = i + 1) s = s + i; return s; } print f(200000);";
const BROKEN_ALLOCATOR = 'export default { name: "broken", allocate() { throw new Error("no"); } };';
/** Over half a batch of nodes. */
const PADDING = Array.from({ length: 26_000 }, (_, index) => `  unused${index} = i32_add a, b\n`).join("");
const brief = { allocators: ["tree-scan"], registers: [3], repeats: 1 };

function backEnd(allocator, machine, registers, passes = []) {
  const settings = { machine: limitRegisters(machineNamed(machine), registers), allocator, passes };
  const { fn, allocation } = allocateGraph(parseGraph(loopIr()), settings);
  const { spills, reloads, moves, cost } = measureCost(fn, settings.machine, allocation).weighted;
  return { spills, reloads, moves, cost, frameBytes: 8 * allocation.slotCount };
}

describe("compare", () => {
  test("has a row for each allocator, machine and register count, with the back end's own figures", async () => {
    const options = { allocators: ["spill-all", "tree-scan"], machines: ["x86-64", "arm64"], registers: [3, 8] };
    const { rows } = await compare(pathsOf({ "mix.ir": loopIr() }), { ...options, repeats: 3 });
    expect(new Set(rows.map((row) => [row.allocator, row.machine, row.registers].join())).size).toBe(8);
    for (const row of rows) {
      expect(row).toMatchObject({ workload: "mix.ir", verified: true, estimated: true, repeats: 3 });
      expect(row).toMatchObject(backEnd(allocatorNamed(row.allocator), row.machine, row.registers));
      expect(row.allocateMsMin).toBeLessThanOrEqual(row.allocateMs);
      expect(row.allocateMsMax).toBeGreaterThanOrEqual(row.allocateMs);
    }
  });

  test("marks a wrong, a crashing and an endless allocator, and goes on", async () => {
    const wrong = { name: "wrong", allocate: (...args) => ({ ...spillAll.allocate(...args), moves: [] }) };
    const crashing = { name: "crashing", allocate: () => JSON.parse("{") };
    const endless = {
      name: "endless",
      allocate() {
        for (;;);
      },
    };
    const files = pathsOf({ "mix.ir": loopIr() });
    const results = await compare(files, { ...brief, allocators: [wrong, crashing, "tree-scan"] });
    const stuck = await compare(files, { ...brief, allocators: [endless], timeoutSeconds: 0.02 });
    expect([...results.rows, ...stuck.rows]).toMatchObject([
      { status: "wrong", verified: false, cost: null, error: expect.stringMatching(/mix.*reads v\d+/s) },
      { status: "crashed", verified: false, error: expect.stringContaining("in mix: SyntaxError") },
      { status: "ok", verified: true },
      { status: "timeout", verified: false, error: expect.stringContaining("in mix, function 1 of 1") },
    ]);
    expect(await report(results, "text")).toMatch(/wrong +WRONG\n +crashing +CRASHED\n\* tree-scan/);
  });

  test("shows an allocator's notes with the functions that got them", async () => {
    const capped = {
      name: "capped",
      allocate: (...args) => ({ ...spillAll.allocate(...args), notes: ["hit its cap"] }),
    };
    const results = await compare(pathsOf({ "two.ir": loopIr("f") + loopIr("g") }), { ...brief, allocators: [capped] });
    expect(results.rows[0].notes).toEqual([{ text: "hit its cap", functions: ["f", "g"] }]);
    expect(await report(results, "text")).toContain("capped, in f and 1 more: hit its cap");
  });

  test("shows each allocator without and with a pass", async () => {
    const options = { ...brief, allocators: ["spill-all"], passes: ["share-slots"] };
    const results = await compare(pathsOf({ "mix.ir": loopIr() }), options);
    expect(results.rows).toMatchObject([
      { passes: [], ...backEnd(spillAll, "x86-64", 3) },
      { passes: ["share-slots"], ...backEnd(spillAll, "x86-64", 3, [shareSlots]) },
    ]);
    expect(results.rows[1].workUnits).toBeGreaterThan(results.rows[0].workUnits);
    expect(await report(results, "text")).toContain("spill-all +share-slots");
  });

  test("gives each cost as a multiple of the bound, and says when that is not proven", async () => {
    const results = await compare(pathsOf({ "mix.ir": loopIr() }), { ...brief, bound: true });
    const [{ cost, bound, ofBound, boundProven }] = results.rows;
    expect(bound).toBeGreaterThan(0);
    expect(bound).toBeLessThanOrEqual(cost);
    expect({ ofBound, boundProven }).toEqual({ ofBound: cost / bound, boundProven: true });
    expect(await report(results, "text")).not.toContain("time limit");
    const bounds = [{ ...results.bounds[0], proven: false, functionsProven: [false] }];
    expect(await report({ ...results, bounds }, "text")).toContain("time limit");
    expect(await report({ ...results, bounds }, "text")).toMatch(/cost proven.* 0% /s);
  });

  test("bounds memory traffic on its own, and opens results that have no such bound", async () => {
    const results = await compare(pathsOf({ "mix.ir": loopIr() }), { ...brief, registers: [4], bound: true });
    const [{ memory, spills, ...older }] = results.bounds;
    const [{ cost, moves }] = results.rows;
    expect(memory.cost).toBeGreaterThan(0);
    expect(memory.cost).toBeLessThan(older.cost);
    const { overall, provenShare } = distanceOf(results, totalsOf(results.rows)[0]).memory;
    expect([overall, provenShare]).toEqual([(cost - moves) / memory.cost, 1]);
    expect(await report(results, "text")).toContain("memory of bound");
    expect(await report({ ...results, bounds: [older] }, "text")).not.toContain("memory of bound");
  });

  test("bounds spills and reloads without the callee saves, and opens results that have no such bound", async () => {
    const results = await compare(pathsOf({ "mix.ir": loopIr() }), { ...brief, registers: [4], bound: true });
    const [{ spills, ...older }] = results.bounds;
    const [{ memoryCost }] = results.rows;
    expect(spills.cost).toBeGreaterThan(0);
    expect(spills.cost).toBeLessThan(older.memory.cost);
    const { overall, provenShare } = distanceOf(results, totalsOf(results.rows)[0]).spills;
    expect([overall, provenShare]).toEqual([memoryCost / spills.cost, 1]);
    expect(await report(results, "text")).toContain("spills of bound");
    expect(await report({ ...results, bounds: [older] }, "text")).toMatch(/memory of bound\n/);
  });

  test("with estimated frequencies, allocators see loop depths and are scored by the counts", async () => {
    const seen = [];
    const watching = {
      name: "watching",
      allocate(input, ...rest) {
        seen.push(Math.max(...input.blocks.map(({ frequency }) => frequency)));
        return spillAll.allocate(input, ...rest);
      },
    };
    const files = pathsOf({ "mix.ir": loopIr(), "loop.lox": LOOP_LOX });
    const costs = async (frequencies) => {
      seen.length = 0;
      const { rows } = await compare(files, { ...brief, allocators: [watching], frequencies });
      return rows.map(({ spills }) => spills);
    };
    const exact = await costs("exact");
    const [counted, countedInProgram] = seen;
    expect(await costs("estimated")).toEqual(exact);
    expect([counted, seen[0]]).toEqual([100, 10]);
    expect(seen[1]).toBeLessThan(countedInProgram);
  });

  test("each block keeps its own count under estimated frequencies, though selection reorders the blocks", async () => {
    const module = await fromText(randomModuleText(3, 4));
    const counts = new Map(
      module.functions.map((fn) => [
        fn.index,
        Array.from({ length: counterCountOf(module, fn) }, (_, i) => 1 + ((i * 37) % 11)),
      ]),
    );
    for (const source of guestWorkload(module, counts).functions) {
      const exact = new Map(source.load().graph.blocks.map((block) => [block.terminator.id, block.frequency]));
      const told = withEstimates(source.load());
      const fn = selectInstructions(told.graph, machineNamed("x86-64"), new Budget());
      const executions = executionsOf(fn, told);
      const scored = fn.blocks.map(({ id, instructions }) => [
        fn.graphBlocks[id].terminator.id,
        executions[instructions[0].id],
      ]);
      expect(new Map(scored)).toEqual(exact);
    }
  });

  test("takes a large workload in batches, and never holds it whole", async () => {
    const fn = { graph: parseGraph(loopIr()) };
    const padded = { graph: parseGraph(loopIr().replace("  jump", `${PADDING}  jump`)) };
    const events = [];
    const sourceOf = (it) => ({ name: "mix", size: 1, load: () => events.push("load") && it });
    const allocator = { name: "mine", allocate: (...args) => events.push("allocate") && spillAll.allocate(...args) };
    const workload = { name: "big", estimated: true, functions: [fn, padded, padded, fn].map(sourceOf) };
    const progress = [];
    const onProgress = ({ done }) => progress.push(done);
    const { rows, workloads } = await compareWorkloads([workload], {
      ...brief,
      allocators: [allocator],
      repeats: 0,
      onProgress,
    });
    expect(events.join(" ")).toBe("load load load allocate allocate allocate load allocate");
    expect(workloads[0].functions).toHaveLength(4);
    expect(rows[0].functionCosts[3]).toBe(backEnd(spillAll, "x86-64", 3).cost);
    expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  });

  test("reports progress from within a slow allocator", async () => {
    const messages = [];
    const slow = {
      name: "slow",
      allocate(input, machine, budget, options) {
        while (!messages.some((text) => text.includes("work units"))) budget.charge(1000);
        return spillAll.allocate(input, machine, budget, options);
      },
    };
    const options = {
      ...brief,
      allocators: [slow],
      timeoutSeconds: 5,
      onProgress: ({ doing }) => messages.push(doing),
    };
    expect((await compare(pathsOf({ "mix.ir": loopIr() }), options)).rows[0].status).toBe("ok");
  });

  test("says in an allocator's row that its idea never triggered", async () => {
    const results = await compare(pathsOf({ "mix.ir": loopIr() }), { ...brief, allocators: ["greedy", "greedy-so"] });
    expect(await report(results, "text")).toMatch(/greedy +\d.*\n. greedy-so \(never triggered\)/);
  });

  test("split computes its hints, unless it is told to do without", async () => {
    const options = { ...brief, allocators: ["split", "split:hints=fresh", "split:hints=none"] };
    const [plain, fresh, none] = (await compare(pathsOf({ "mix.ir": loopIr() }), options)).rows;
    expect(plain).toMatchObject({ allocator: "split", workUnits: fresh.workUnits });
    expect(plain.workUnits).not.toBe(none.workUnits);
  });

  test("leaves out a module's unsupported functions, with a note", async () => {
    const warnings = [];
    const files = pathsOf({ "m.wat": SUM_WAT.replace("(module", "(module (func (local v128))") });
    const { workloads } = await compare(files, { ...brief, onWarning: (text) => warnings.push(text) });
    expect(workloads[0].functions.map(({ name }) => name)).toEqual(["other", "sum"]);
    expect(warnings).toEqual([`${files[0]}: 1 of 3 functions uses an unsupported feature (SIMD) and is left out`]);
  });

  test("--check fails on a wrong row, and whole runs take the other options", () => {
    const cwd = folderWith({ "mix.ir": loopIr(), "loop.lox": LOOP_LOX, "broken.mjs": BROKEN_ALLOCATOR });
    const run = (...args) => spillway(["compare", "--registers", "4", "--repeats", "1", ...args], { cwd });
    expect(run("mix.ir", "--allocators", "spill-all", "--check").status).toBe(0);
    const { status, stdout } = run(
      "loop.lox",
      "--allocators",
      "spill-all,./broken.mjs",
      "--check",
      "--budgets",
      "1u,none",
      "--target",
      "sim",
    );
    expect(status).toBe(65);
    expect(stdout).toContain("in whole runs on the sim target");
    expect(stdout).toContain("1u, spill-all, 4 registers: the optimizer compiled nothing");
    expect(stdout).toMatch(/none, spill-all, 4 registers +\d.*\n(.*\n)? +none, .\/broken.mjs, 4 registers +FAILED/);
  });

  test("tells files of one name apart", async () => {
    const files = pathsOf({ "a/m.wat": SUM_WAT, "b/m.wat": SUM_WAT, "empty.wat": "(module)" });
    const { workloads } = await compare(files, brief);
    expect(workloads.map(({ name }) => name)).toEqual([files[0], files[1], "empty.wat"]);
    expect(workloads[0].functions.map(({ name }) => name)).toEqual(["other", "sum"]);
  });

  test("names the file and line of a fault in IR", async () => {
    const files = pathsOf({ "bad.ir": loopIr().replace("i32_xor", "i32_zor") });
    await expect(compare(files, brief)).rejects.toThrow(/bad\.ir:12: .*i32_zor/);
  });
});

describe("report", () => {
  test("keeps names text in CSV, HTML and a terminal", async () => {
    const name = "</script><img src=x>\u001b[2J";
    const noting = { name: "@me", allocate: (...args) => ({ ...spillAll.allocate(...args), notes: ["-1"] }) };
    const results = await compare(pathsOf({ "=SUM(1,2).ir": loopIr(name) }), { ...brief, allocators: [noting] });
    const [, line] = (await report(results, "csv")).split("\r\n");
    expect(line).toMatch(/^"'=SUM\(1,2\)\.ir",'@me,x86-64,3,ok,.*,'-1 \(1\),,\d+,*$/);
    const html = await report(results, "html");
    expect(html).not.toContain("<img src=x>");
    expect(JSON.parse(/id="data">(.*?)<\/script>/.exec(html)[1])).toEqual({ ...results, inspections: {} });
    expect(await report(results, "text")).toContain("<img src=x>\uFFFD[2J");
    expect(JSON.parse(await report(results, "json"))).toEqual(results);
    await expect(report({ ...results, version: 2 }, "text")).rejects.toThrow("version 1");
  });

  test("sums a sweep of budgets over the programs, unless one failed", async () => {
    const run = (workload, budget, compileMs, runMs) => {
      const totalMs = compileMs + runMs;
      const counts = { compilations: 2, overruns: 1, deopts: 0 };
      return {
        workload,
        budget,
        status: "ok",
        compileMs,
        runMs,
        totalMs,
        totalMsMin: totalMs,
        totalMsMax: totalMs,
        ...counts,
      };
    };
    const stuck = { workload: "b", budget: "1u", status: "timeout", error: "stopped after 60 s" };
    const budgets = [run("a", "none", 10, 20), run("a", "1u", 0, 5), run("b", "none", 1, 2), stuck];
    const results = { format: "spillway-compare", version: 1, host: "", workloads: [], rows: [], budgets };
    expect(await report(results, "text")).toMatch(
      /none +11 +22 +33 +1\.00× +4 +2 +0\n +1u +FAILED\n +1u, on b: stopped/,
    );
  });

  test("opens a file from before calleeSaves and frequencies", async () => {
    const { frequencies, ...results } = await compare(pathsOf({ "mix.ir": loopIr() }), brief);
    const old = { ...results, rows: results.rows.map(({ calleeSaves, functionMemoryCosts, ...row }) => row) };
    for (const format of ["text", "csv"]) expect(await report(old, format)).not.toMatch(/NaN|undefined/);
  });
});

test.each([
  ["a.ir", {}, "files must be an array"],
  [["a.ir"], { machine: "arm64" }, 'unknown option "machine"'],
  [["a.ir"], { registers: 4 }, "registers must be an array"],
  [["a.ir"], { allocators: [{}] }, "a name or an allocator"],
  [["a.ir"], { timeoutSeconds: 0 }, "timeoutSeconds must be a number above 0"],
  [["a.ir"], { tier: "fast" }, 'unknown tier "fast"'],
])("compare(%j, %j) is refused", async (files, options, message) => {
  await expect(compare(files, options)).rejects.toMatchObject({
    name: "OptionError",
    message: expect.stringContaining(message),
  });
});
