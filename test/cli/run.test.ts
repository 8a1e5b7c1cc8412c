import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { built, folderWith, spillway } from "./helpers.ts";

const hotLoop = "var n = 0;\nfor (var i = 0; i < 200000; i = i + 1) n = n + i % 3;\nprint n;\n";
const runSource = (source, ...options) => spillway(["run", ...options, "-"], { input: source });

test("output printed before an error is kept, and the error has its trace", () => {
  expect(runSource('print "before";\nfun f() { nil.x; }\nf();')).toEqual({
    status: 70,
    stdout: "before\n",
    stderr: "Only instances have properties.\n[line 2] in f()\n[line 3] in script\n",
  });
});

test("each kind of failure has its exit status", () => {
  expect(runSource("print ;")).toMatchObject({ status: 65, stderr: "[line 1] Error at ';': Expect expression.\n" });
  expect(spillway(["run", "no such file.lox"]).status).toBe(66);
  expect(runSource("", "--budget", "soon")).toMatchObject({
    status: 64,
    stderr: expect.stringContaining("not a budget"),
  });
  expect(runSource("", "--disable", "hoists").stderr).toContain("Did you mean hoist?");
  expect(runSource("print 1; exit(3); print 2;")).toEqual({ status: 3, stdout: "1\n", stderr: "" });
});

test("a program reads standard input", () => {
  const folder = folderWith({ "echo.lox": "for (var c = getc(); c >= 0; c = getc()) print chr(c);" });
  expect(spillway(["run", join(folder, "echo.lox")], { input: "a😀" }).stdout).toBe("a\n😀\n");
});

test("--trace, --stats and --stats-json tell what was compiled", () => {
  const file = join(folderWith(), "stats.json");
  const options = ["--target", "sim", "--allocator", "linear-scan", "--budget", "none"];
  const { stdout, stderr } = runSource(hotLoop, ...options, "--trace", "--stats", "--stats-json", file);
  expect(stdout).toBe("199999\n");
  expect(stderr).toMatch(/^compile script, loop at line 2: full with linear-scan, .*\(predicted .*hot after \d+/);
  expect(stderr).toMatch(/^ +in all: \d+ cycles/m);
  const stats = JSON.parse(readFileSync(file, "utf8"));
  expect(stats).toMatchObject({ deopts: 0, compilations: [{ method: "script", allocator: "linear-scan", osr: true }] });
  expect(stats.compileMs).toBeCloseTo(stats.compilations[0].ms);
  expect(stats.totalMs).toBeGreaterThan(stats.compileMs);
  expect(stats.machine.cycles).toBeGreaterThan(1_000_000);
});

test("--max-heap and --time-limit stop a runaway program", () => {
  expect(runSource("while (true) {}", "--time-limit", "0.2")).toMatchObject({
    status: 70,
    stderr: "Time limit of 200 ms exceeded.\n[line 1] in script\n",
  });
  expect(runSource("var l; while (true) l = [l];", "--max-heap", "8MB")).toMatchObject({
    status: 70,
    stderr: expect.stringMatching(/^Out of memory: the heap is limited to 8388608 bytes/),
  });
});

test("a prompt shows before the program waits for input", async () => {
  const file = join(folderWith({ "ask.lox": 'print "Name?"; print chr(getc());' }), "ask.lox");
  const child = spawn(process.execPath, [built("spillway.cjs"), "run", file], { timeout: 100_000 });
  const [prompt] = await once(child.stdout, "data");
  expect(String(prompt)).toBe("Name?\n");
  child.stdin.end("x");
  expect(String((await once(child.stdout, "data"))[0])).toBe("x\n");
});

test.each(["wasm", "sim"])("a closed pipe ends an endless compiled loop on %s quietly", (target) => {
  const command = `"$0" "$1" run --tier eager --target ${target} - | head -n 1`;
  const args = ["-o", "pipefail", "-c", command, process.execPath, built("spillway.cjs")];
  const result = spawnSync("bash", args, { input: 'while (true) print "again";', encoding: "utf8", timeout: 100_000 });
  expect(result).toMatchObject({ status: 0, stdout: "again\n", stderr: "" });
});

test.each([
  ["ends the program if its output goes there too", "2>&1 | head -n 1", "true", "again\n"],
  ["does not cost the output", "2> >(head -n 1 >/dev/null)", "i < 20000", "done\n"],
])("a closed pipe on standard error %s", (_, redirection, condition, stdout) => {
  const command = `"$0" "$1" run --time-limit 1m - ${redirection}`;
  const args = ["-o", "pipefail", "-c", command, process.execPath, built("spillway.cjs")];
  const input = `for (var i = 0; ${condition}; i = i + 1) print_error("again"); print "done";`;
  expect(spawnSync("bash", args, { input, encoding: "utf8" })).toMatchObject({ status: 0, stdout });
});

test("statistics that cannot be written do not hide the program's error", () => {
  const folder = folderWith();
  const complaint = `error: cannot write ${folder}: it is a directory\n`;
  expect(runSource("", "--stats-json", folder)).toMatchObject({ status: 73, stderr: complaint });
  expect(runSource("-nil;", "--stats-json", folder)).toMatchObject({
    status: 70,
    stderr: `${complaint}Operand must be a number.\n[line 1] in script\n`,
  });
});

test.each([
  ["--allocator", "tree-scna", "tree-scan"],
  ["--passes", "shedule", "schedule"],
  ["--machine", "AMD64", "x86-64"],
])("%s %s gets the suggestion %s", (option, given, meant) => {
  expect(runSource("", option, given)).toMatchObject({
    status: 64,
    stderr: expect.stringContaining(`(Did you mean ${meant}?)`),
  });
});

test("--stats-json tells how long each tier ran", () => {
  const timeIn = (...options) => {
    const file = join(folderWith(), "stats.json");
    runSource("var t = 0; while (t < 20000000) t = t + 1.5;", ...options, "--stats-json", file);
    const { time, totalMs } = JSON.parse(readFileSync(file, "utf8"));
    const { startupMs, parseMs, ...parts } = time;
    expect(Object.values(parts).reduce((sum, ms) => sum + ms)).toBeCloseTo(totalMs);
    return time;
  };
  const baseline = timeIn("--tier", "baseline");
  expect([baseline.baselineMs > 0, baseline.optimizedMs, baseline.optimizerCompileMs]).toEqual([true, 0, 0]);
  const eager = timeIn("--tier", "eager");
  expect([eager.optimizedMs > 0, eager.baselineMs, eager.baselineCompileMs]).toEqual([true, 0, 0]);
});
