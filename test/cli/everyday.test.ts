import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { COMMAND_NAMES } from "../../cli/command-line.ts";
import manifest from "../../package.json" with { type: "json" };
import { built, folderWith, spillway } from "./helpers.ts";

describe("ways to run a program", () => {
  test.each([
    [["a.lox"], "[]"],
    [["script", "--", "--help", "b c"], "[--help, b c]"],
    [["--tier", "eager", "a.lox", "--", "x"], "[x]"],
    [["run", "a.lox", "--seed", "2", "--", "--", "-e"], "[--, -e]"],
    [["run", "--", "a.lox"], "[]"],
    [["run", "-e", "print args();", "--", "a.lox"], "[a.lox]"],
    [["-e", "print args();"], "[]"],
    [["--eval", "print args();", "--seed", "2", "--", "x"], "[x]"],
    [["-v"], manifest.version],
  ])("%j prints %s", (args, printed) => {
    const cwd = folderWith({ "a.lox": "print args();", script: "print args();" });
    expect(spillway(args, { cwd })).toEqual({ status: 0, stdout: `${printed}\n`, stderr: "" });
  });

  test.each([
    [["rnu", "a.lox"], 64, "Did you mean run?"],
    [["none.lox"], 66, "cannot read none.lox"],
    [["run"], 64, "run needs a file"],
    [["run", "a.lox", "b.lox"], 64, "put -- before"],
  ])("%j is refused", (args, status, message) => {
    expect(spillway(args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
  });

  test.skipIf(process.platform === "win32")("a script with a #! line gets its arguments", () => {
    const folder = folderWith({ greet: "#!/usr/bin/env spillway\nwrite(num(args()[0]) + 1);" });
    chmodSync(join(folder, "greet"), 0o755);
    symlinkSync(built("spillway.cjs"), join(folder, "spillway"));
    const env = { ...process.env, PATH: `${folder}:${process.env.PATH}` };
    expect(spawnSync(join(folder, "greet"), ["41"], { env, encoding: "utf8" })).toMatchObject({
      stdout: "42",
      stderr: "",
    });
  });
});

test.each([...COMMAND_NAMES, "wasm rewrite"])("the help of %s has an example whose options exist", (command) => {
  const [help, examples] = spillway([...command.split(" "), "--help"]).stdout.split(/^Examples?:$/m);
  expect(examples).toContain(`spillway ${command}`);
  if (command !== "wasm")
    for (const option of examples.match(/ --?[a-z][-a-z]*/g) ?? []) expect(help).toContain(option);
});

describe("the REPL, from a pipe", () => {
  const repl = (input, ...options) => spillway(["repl", ...options], { input });

  test("shows values, takes entries of several lines, and needs no last semicolon", () => {
    const input = `var a = 1\r\na + 1 // two\ra = 5;\nfun f(x) {\n\n  return x + a;\n}\nf(1);\npush([], 1);\nnil
      /* a\ncomment */ "two\nlines"\nprint [a,\n2]`;
    expect(repl(input)).toEqual({ status: 0, stdout: "2\n6\nnil\ntwo\nlines\n[5, 2]\n", stderr: "" });
  });

  test("goes on after errors, and numbers lines through the session", () => {
    const { status, stdout, stderr } = repl("var a = 7;\nfun f() { return -nil; }\nprint );\nf()\na\n{");
    expect([status, stdout]).toEqual([0, "7\n"]);
    expect(stderr.split("\n")).toEqual([
      "[line 3] Error at ')': Expect expression.",
      "Operand must be a number.",
      "[line 2] in f()",
      "[line 4] in script",
      "[line 6] Error at end: Expect '}' after block.",
      "",
    ]);
  });

  test("compiled code sees a function that is defined again, and exit ends the session", () => {
    const sum = "fun sum() { var s = 0; for (var i = 0; i < 100; i = i + 1) s = s + g(); return s; }";
    const input = `fun g() { return 1; }\n${sum}\nsum() + sum()\nfun g() { return 2; }\nsum()\nexit(3)\n1`;
    expect(repl(input, "--tier", "eager")).toMatchObject({ status: 3, stdout: "200\n200\n" });
  });

  test("each entry has its own time limit", () => {
    expect(repl("while (true) {}\n1 + 1", "--time-limit", "200ms").stdout).toBe("2\n");
  });
});

const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

describe.runIf(hasScript)("on a terminal", () => {
  function onTerminal(command, cwd, input = "") {
    const env = { ...process.env, NO_COLOR: "1", TERM: "xterm", SPILLWAY_HISTORY: join(cwd, "history") };
    const args = ["-qec", `'${built("spillway.cjs")}' ${command}`, "/dev/null"];
    return spawnSync("script", args, { cwd, env, input, encoding: "utf8", timeout: 60_000 }).stdout.replaceAll(
      "\r",
      "",
    );
  }

  test.each([
    ["l.push(1);", "instead of .push, write push(list, value)"],
    ["print l.length;", "instead of .length, write len(x)"],
    ['parseInt("1");', "instead of parseInt, write num(string)"],
  ])("%s shows its file and line, and a hint", (line, hint) => {
    const cwd = folderWith({ "a.lox": `var l = [];\n${line}` });
    const text = onTerminal("a.lox", cwd);
    expect(text).toContain(`--> a.lox:2\n  2 | ${line}\n[line 2] in script\nhint: `);
    expect(text).toContain(hint);
    expect(spillway(["a.lox"], { cwd }).stderr).toMatch(/^.*\.\n\[line 2\] in script\n$/);
  });

  test("no arguments start the REPL, which keeps its history", () => {
    const cwd = folderWith();
    expect(onTerminal("", cwd, "6 *\n7\nexit(0)\n")).toContain("42\n");
    expect(readFileSync(join(cwd, "history"), "utf8")).toBe("6 *\n7\nexit(0)\n");
    expect(onTerminal("", cwd, "\x1b[A\x1b[A * 111\nexit(0)\n")).toContain("777\n");
  });
});

test("--trace-json has the tiers, compiles, deoptimizations and collections, also after an error", () => {
  const source = `fun add(a) { return a + a; }
    for (var i = 0; i < 50; i = i + 1) { add(i); list(100000, 0); }
    add("text"); add(nil);`;
  const cwd = folderWith();
  const args = ["run", "-e", source, "--tier", "eager", "--disable", "inline", "--stats-json", "stats.json"];
  expect(spillway([...args, "--trace-json", "trace.json"], { cwd }).status).toBe(70);
  const read = (name) => JSON.parse(readFileSync(join(cwd, name), "utf8"));
  const [{ traceEvents }, stats] = [read("trace.json"), read("stats.json")];
  const ofCategory = (wanted) => traceEvents.filter(({ cat }) => cat === wanted);
  expect(ofCategory("compile").map(({ args }) => args)).toEqual(stats.compilations);
  expect(ofCategory("deopt")).toHaveLength(stats.deopts);
  expect(ofCategory("gc")).toHaveLength(stats.collections.minor + stats.collections.major);
  expect(Math.min(stats.deopts, stats.collections.minor)).toBeGreaterThan(0);

  const { tid } = traceEvents.find(({ ph, args }) => ph === "M" && args.name === "add, line 1");
  const tiers = ofCategory("tier").filter((event) => event.tid === tid);
  expect(tiers.map(({ name }) => name).join()).toMatch(/^interpreter,.*optimized \(full\),interpreter/);
  expect(tiers.reduce((sum, { dur }) => sum + dur, 0)).toBe(ofCategory("run")[0].dur);
});
