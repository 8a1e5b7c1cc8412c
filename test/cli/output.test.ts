import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { built, folderWith, spillway } from "./helpers.ts";

const printing = (count) => `for (var i = 0; i < ${count}; i = i + 1) print "é" + str(i); print "end";`;
const printed = (count) => `${Array.from({ length: count }, (_, i) => `é${i}\n`).join("")}end\n`;

test.each([
  [1, []],
  [30_000, []],
  [3000, ["--tier", "interpreter"]],
  [3000, ["--tier", "eager", "--target", "sim"]],
])("%i lines arrive while an endless loop runs, with %j", async (count, options) => {
  const cwd = folderWith({ "a.lox": `${printing(count)} while (true) {}` });
  const child = spawn(process.execPath, [built("spillway.cjs"), "run", "a.lox", ...options], { cwd });
  onTestFinished(() => void child.kill());
  let text = "";
  child.stdout.setEncoding("utf8").on("data", (piece) => {
    text += piece;
    if (text.endsWith("end\n")) child.kill("SIGINT");
  });
  expect(await once(child, "close")).toEqual([null, "SIGINT"]);
  expect(text).toBe(printed(count));
});

test("buffered output keeps its order around a text that is longer than the buffer", () => {
  const input = `${printing(5000)} var s = "x"; for (var i = 0; i < 17; i = i + 1) s = s + s; print s; print 1;`;
  expect(spillway(["run", "-"], { input }).stdout).toBe(`${printed(5000)}${"x".repeat(2 ** 17)}\n1\n`);
});

const HOT = "fun f(n) { return n + 1; } var s = 0; for (var i = 0; i < 200000; i = i + 1) s = f(s); print s;";
const SLOW_AND_WRONG = `export default { name: "mine", allocate(input, machine, budget) {
  for (const end = Date.now() + 300; Date.now() < end; ) budget.charge(1000);
  return { locations: new Int32Array(input.operandCount), moves: [], slotCount: 0 };
} };`;

test("a slow allocator of the user's own reaches the checker, and a given budget that replaces it says so once", () => {
  const cwd = folderWith({ "a.lox": HOT, "mine.mjs": SLOW_AND_WRONG });
  const args = ["run", "a.lox", "--allocator", "mine.mjs"];
  expect(spillway(args, { cwd })).toMatchObject({ status: 65, stderr: expect.stringContaining("wrong allocation") });
  const { status, stdout, stderr } = spillway([...args, "--budget", "50000u"], { cwd });
  expect([status, stdout]).toEqual([0, "200000\n"]);
  expect(stderr).toMatch(/^warning: mine ran out of compile budget in \w+, so tree-scan replaces it there\..*\n$/);
});

test("an allocator whose job another algorithm finishes says so once", () => {
  const cwd = folderWith({ "a.lox": `fun f(n) { return n + 1; } fun g(n) { return f(n) * f(n); } print g(1) + g(2);` });
  const args = ["run", "a.lox", "--tier", "eager", "--registers", "3", "--allocator", "extended-scan:form=spill-free"];
  const { stdout, stderr } = spillway(args, { cwd });
  expect(stdout).toBe("13\n");
  expect(stderr).toMatch(/^warning: extended-scan, in \w+: .* took over\. --trace shows every case\.\n$/);
});
