import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compare } from "../../../lab/index.ts";
import { medianInterval } from "../../../lab/measure/interval.ts";
import { Reference } from "../../../lab/measure/reference.ts";
import { RunFailure, takeTurns } from "../../../lab/measure/turns.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";
import { loopIr, pathsOf, SUM_WAT } from "../compare/helpers.ts";
import { fromText } from "../wasm/helpers.ts";

test.each([
  [1, 1, 1],
  [5, 1, 5],
  [8, 1, 8],
  [9, 2, 8],
  [20, 6, 15],
  [100, 40, 61],
  [2000, 956, 1045],
])("the 95%% interval of the median of %i runs is from rank %i to rank %i", (count, low, high) => {
  const samples = Array.from({ length: count }, (_, index) => count - index);
  expect(medianInterval(samples)).toEqual({ value: (count + 1) / 2, low, high });
});

test("builds take turns after a warm-up, and one that fails drops out", async () => {
  const order = [];
  const timed = (label) => ({ label, run: () => order.push(label) });
  const failing = { label: "c", run: () => order.push("c") && Promise.reject(new RunFailure("wrong", "no")) };
  const outcomes = await takeTurns([timed("a"), timed("b"), failing], { rounds: 2, warmUpRounds: 1 }, () => {});
  expect(order.join("")).toBe("abcbaab");
  expect(outcomes).toEqual([[5, 6], [4, 7], { status: "wrong", error: "no" }]);
});

test("output is checked except in the lines on which two reference runs differ", () => {
  const output = (text, status = 0) => ({ text, status });
  const reference = new Reference(output("42\ntook 3 ms\n"), output("42\ntook 4 ms\n"));
  expect(reference.caveat).toContain("in 1 of its lines");
  reference.check(output("42\ntook 9 ms\n"));
  expect(() => reference.check(output("41\ntook 3 ms\n"))).toThrow('line 1 of its output is "41" instead of "42"');
  expect(() => reference.check(output("42\ntook 3 ms\n\nmore"))).toThrow('"more" instead of nothing');
  expect(() => reference.check(output("42\ntook 3 ms\n", 1))).toThrow("status 1 instead of 0");
});

/** Under the hook, the module's function is no longer one of V8's, which hide their source. */
const APPLICATION = `
  const compiled = new WebAssembly.Module(require("node:fs").readFileSync("m.wasm"));
  const { sum } = new WebAssembly.Instance(compiled).exports;
  const isNative = !String(sum).includes("[native code]");
  require("node:fs").appendFileSync("engines.txt", isNative ? "native " : "v8 ");
  console.log(sum(1000) + (isNative && process.argv[2] === "cheat" ? 1 : 0));`;

/** Traps unless it has two arguments after its name. */
const WASI_COMMAND = `(module
  (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (func (export "_start")
    (drop (call $sizes (i32.const 0) (i32.const 4)))
    (if (i32.ne (i32.load (i32.const 0)) (i32.const 3)) (then (unreachable)))
    (call $exit (i32.const 3))))`;

describe.runIf(process.arch === "x64" && process.platform === "linux")("compare --measure", () => {
  const flags = ["--allocators", "tree-scan", "--repeats", "1", "--json", "-", "--check"];

  test("times a program with each allocator's own code", async () => {
    const files = pathsOf({
      "a.lox": "fun f(n) { var s = 0; while (n > 0) { s = s + n; n = n - 1; } return s; } print f(50000);",
    });
    const { rows } = await compare(files, {
      measure: true,
      allocators: ["spill-all", "tree-scan"],
      registers: [4],
      repeats: 3,
    });
    for (const row of rows) {
      expect(row).toMatchObject({
        status: "ok",
        machine: "x86-64 native",
        runs: 3,
        totalMs: row.compileMs + row.runMs,
      });
      expect([0, row.runMsLow, row.runMs, row.runMsHigh].every((it, i, all) => i === 0 || it > all[i - 1])).toBe(true);
      expect(row.compileMs).toBeGreaterThan(row.allocateMs);
    }
  });

  test("profiles and times a module in its application, and checks the output", async () => {
    const cwd = folderWith({ "m.wasm": (await fromText(SUM_WAT)).bytes, "app.cjs": APPLICATION });
    const run = (command) => spillway(["compare", "m.wasm", "--measure", "--command", command, ...flags], { cwd });
    const [row] = JSON.parse(run("node app.cjs").stdout).rows;
    expect(row).toMatchObject({ status: "ok", estimated: false, runs: 1, runMs: expect.any(Number) });
    expect(readFileSync(join(cwd, "engines.txt"), "utf8")).toBe("v8 v8 v8 native native ");

    const cheating = run("node app.cjs cheat");
    expect(cheating.status).toBe(65);
    expect(JSON.parse(cheating.stdout).rows[0].error).toContain('is "500501" instead of "500500"');
    expect(run("exit 3")).toMatchObject({ status: 64, stderr: expect.stringContaining("failed with status 3") });
    expect(run("true")).toMatchObject({ status: 64, stderr: expect.stringContaining("never instantiates m.wasm") });
  });

  test("runs a WASI command with its arguments", () => {
    const cwd = folderWith({ "c.wat": WASI_COMMAND });
    const { stdout } = spillway(["compare", "c.wat", "--measure", ...flags, "--", "a", "b"], { cwd });
    expect(JSON.parse(stdout).rows).toMatchObject([{ status: "ok", estimated: false, runs: 1 }]);
  });

  test.each([
    [{ "a.ir": loopIr() }, {}, "cannot be run"],
    [{ "a.wat": SUM_WAT }, {}, "name the application that uses it with --command"],
    [{ "a.wat": "(module (func (local v128)))" }, { command: "true" }, "SIMD"],
    [{ "a.ir": loopIr() }, { machines: ["arm64"] }, "not for arm64"],
  ])("refuses what it cannot run: %#", async (files, options, message) => {
    await expect(compare(pathsOf(files), { ...options, measure: true })).rejects.toThrow(message);
  });
});
