import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, node, root, spillway } from "./cli/helpers.ts";

const read = (path) => readFileSync(join(root, "docs", path), "utf8");
const binary = join(root, "node_modules/source-map/lib/mappings.wasm");

describe("the tutorial", () => {
  test("shows its three files whole", () => {
    const blocks = [...read("tutorial.md").matchAll(/^```ts\n(.*?)^```/gms)].map((match) => match[1]);
    const files = ["greedy.ts", "check.ts", "scan.ts"].map((name) => read(`tutorial/${name}`));
    // The formatter takes the indentation off an excerpt.
    const unindented = (texts) => texts.join("\n").replace(/^ +/gm, "");
    expect(unindented(blocks)).toBe(unindented(files));
  });

  test("its linear scan passes the checker on random inputs", () => {
    const args = ["fuzz", "--allocator", join(root, "docs/tutorial/scan.ts"), "--kinds", "ssa", "--runs", "40"];
    const { status, stdout } = spillway(args, { cwd: folderWith() });
    expect(status).toBe(0);
    expect(stdout).toMatch(/^ssa +40 +40 /m);
  });

  test("its allocator passes its check, and the bias saves moves", () => {
    const { stdout, ...rest } = node(["--import", "tsx", "docs/tutorial/check.ts"], { cwd: root });
    expect(rest).toEqual({ status: 0, stderr: "" });
    const [plain, biased] = stdout.match(/\d+/g).map(Number);
    expect(biased).toBeLessThan(plain);
  });

  test("its allocator works outside any installation, and mistakes in it are caught", () => {
    const source = read("tutorial/greedy.ts");
    const wrong = source.replace(/return (completeAssignment.*);/, "return { ...$1, moves: [] };");
    const selfish = source.replace(/.*graph\.neighbors.*/, "");
    const cwd = folderWith({ "greedy.ts": source, "wrong.ts": wrong, "selfish.ts": selfish });
    const rewrite = (allocator) =>
      spillway(["wasm", "rewrite", binary, "--allocator", allocator, "--registers", "4", "--out-dir", "out"], { cwd });
    expect(rewrite("./greedy.ts:bias=false")).toEqual({ status: 0, stdout: "", stderr: "" });
    expect(rewrite("./wrong.ts")).toMatchObject({
      status: 65,
      stderr: expect.stringMatching(/instruction \d+ \(\w+\): it reads v\d+ from \w+, which holds v\d+/),
    });
    expect(rewrite("./selfish.ts")).toMatchObject({
      status: 65,
      stderr: expect.stringMatching(/^error: wrong allocation of \w+:\n.*v\d+ and v\d+ are both live.*\n$/),
    });
  });
});
