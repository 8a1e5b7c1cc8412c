import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SUM_WAT } from "../lab/compare/helpers.ts";
import { folderWith, root, spillway } from "./helpers.ts";

const LOOP = "var sum = 0; for (var i = 0; i < 5000; i = i + 1) sum = sum + len(str(i)); print sum;";
const brief = ["--registers", "4", "--repeats", "1", "--json", "-"];

describe("a user's allocator", () => {
  const mine = readFileSync(join(root, "docs/tutorial/greedy.ts"), "utf8").replace(/name: "[^"]*"/, 'name: "mine"');
  const files = {
    "mine.ts": mine,
    "wrong.ts": mine.replace(/return (completeAssignment.*);/, "return { ...$1, moves: [] };"),
    "loop.lox": LOOP,
    "sum.wat": SUM_WAT,
  };

  test("works on run, compare and inspect", () => {
    const cwd = folderWith(files);
    const withMine = (...args) => spillway([...args, "--allocator", "./mine.ts"], { cwd });
    expect(withMine("run", "loop.lox", "--budget", "none", "--trace")).toMatchObject({
      stdout: "18890\n",
      stderr: expect.stringContaining("with mine"),
    });
    const { rows } = JSON.parse(
      withMine("compare", "loop.lox", "sum.wat", "--allocators", "./wrong.ts", ...brief).stdout,
    );
    expect(rows.slice(0, 2).map(({ status }) => status)).toEqual(["wrong", "ok"]);
    expect(withMine("inspect", "loop.lox", "--target", "sim").stdout).toContain("== Assembly with mine ==");
  });

  test.each([
    [["run", "--budget", "none"], ""],
    [["inspect"], expect.stringMatching(/^== Assembly/m)],
  ])("is checked on %s", (command, stdout) => {
    const args = [...command, "loop.lox", "--target", "sim", "--allocator", "./wrong.ts"];
    expect(spillway(args, { cwd: folderWith(files) })).toMatchObject({
      status: 65,
      stdout,
      stderr: expect.stringMatching(/instruction \d+ \(\w+\): it reads v\d+ from \w+, which holds/),
    });
  });
});

describe("compare --budgets", () => {
  const sweep = (source, ...args) =>
    spillway(["compare", "p.lox", "--allocators", "spill-all", ...brief, ...args], {
      cwd: folderWith({ "p.lox": source }),
    });

  test("times a whole run under each", () => {
    const { budgets } = JSON.parse(sweep(LOOP, "--budgets", "1u,none").stdout);
    expect(budgets).toMatchObject([
      { workload: "p.lox", budget: "1u", status: "ok", compilations: 0 },
      { workload: "p.lox", budget: "none", status: "ok", compilations: 1 },
    ]);
    expect(budgets[1].compileMs).toBeGreaterThan(0);
    expect(budgets[1].runMs).toBeGreaterThan(0);
  });

  test("marks a run that does not end", () => {
    const { stdout } = sweep("while (true) {}", "--budgets", "none", "--max-cycles", "1000", "--timeout", "0.2");
    expect(JSON.parse(stdout).budgets).toMatchObject([{ status: "timeout", error: "stopped after 0.2 s" }]);
  });

  test("refuses what is not a budget", () => {
    expect(sweep(LOOP, "--budgets", "5")).toMatchObject({
      status: 64,
      stderr: expect.stringContaining('"5" is not a budget'),
    });
  });
});
