import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { built, folderWith, spillway } from "./helpers.ts";

describe("build and disasm", () => {
  test("assembly from standard input builds back to the same bytes", () => {
    const cwd = folderWith({ "My Program.LOX": Buffer.from('\ufefffun f(a) { return a + "é"; }\r\n', "utf16le") });
    expect(spillway(["build", "My Program.LOX", "-o", "a.sbc"], { cwd })).toEqual({
      status: 0,
      stdout: "",
      stderr: "",
    });
    const input = spillway(["disasm", "a.sbc"], { cwd }).stdout;
    expect(input).toContain('"é"');
    expect(spillway(["build", "-", "-o", "b.sbc"], { cwd, input }).status).toBe(0);
    expect(readFileSync(join(cwd, "b.sbc"))).toEqual(readFileSync(join(cwd, "a.sbc")));
  });

  test("a failed build leaves the old output", () => {
    const cwd = folderWith({ "bad.lox": "print );", "out.sbc": "old" });
    const stderr = "[line 1] Error at ')': Expect expression.\n";
    expect(spillway(["build", "bad.lox", "-o", "out.sbc"], { cwd })).toEqual({ status: 65, stdout: "", stderr });
    expect(spillway(["build", "none.lox", "-o", "out.sbc"], { cwd }).status).toBe(66);
    expect(readFileSync(join(cwd, "out.sbc"), "utf8")).toBe("old");
  });

  test("missing folders are made, and one that cannot be is an error", () => {
    const options = { cwd: folderWith(), input: "print 1;", encoding: "utf8", timeout: 60_000 };
    expect(spillway(["build", "-", "-o", "a/b/c.sbc"], options).status).toBe(0);
    const inDeletedFolder = 'mkdir gone; cd gone; rmdir ../gone; exec "$0" "$1" build - -o ./a/b.sbc';
    expect(spawnSync("bash", ["-c", inDeletedFolder, process.execPath, built("spillway.cjs")], options)).toMatchObject({
      status: 73,
      stderr: "error: cannot write ./a/b.sbc: no such file or directory\n",
    });
  });

  test("a closed pipe ends quietly", () => {
    const pipeline = [
      "-o",
      "pipefail",
      "-c",
      '"$0" "$1" disasm - | head -c 1',
      process.execPath,
      built("spillway.cjs"),
    ];
    const { status, stderr } = spawnSync("bash", pipeline, { input: "print 1;\n".repeat(20_000), encoding: "utf8" });
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  });
});

test("build --annotate prints nothing of its run, and split follows the hints", () => {
  const cwd = folderWith({ "sum.lox": "var sum = 0; for (var i = 0; i < 50000; i = i + 1) sum = sum + i; print sum;" });
  const built = spillway(["build", "sum.lox", "--annotate", "-o", "sum.sbc"], { cwd });
  expect(built).toEqual({ status: 0, stdout: "", stderr: "" });
  const { stdout, stderr } = spillway(["run", "sum.sbc", "--allocator=split", "--budget=none", "--trace"], { cwd });
  expect(stdout).toBe("1249975000\n");
  expect(stderr).toContain("with split");
  expect(stderr).not.toContain("note:");
  expect(spillway(["build", "sum.lox", "--machine", "arm64", "-o", "sum.sbc"], { cwd }).status).toBe(64);
});
