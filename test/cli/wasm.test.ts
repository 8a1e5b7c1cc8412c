import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { allocators } from "../../jit/regalloc/registry.ts";
import { folderWith, spillway } from "./helpers.ts";

const ADD = '(module (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1))))';

describe("wasm rewrite", () => {
  test("turns text into a working binary, and labels estimates", () => {
    const cwd = folderWith({ "My Sum.WAT": `\ufeff${ADD}\r\n` });
    const result = spillway(["wasm", "rewrite", "My Sum.WAT", "--out-dir", "a/b", "--verify", "--stats"], { cwd });
    expect(result).toEqual({ status: 0, stdout: "", stderr: expect.stringMatching(/tree-scan.*estimated/s) });
    const module = new WebAssembly.Module(readFileSync(join(cwd, "a/b/My Sum.wasm")));
    expect(new WebAssembly.Instance(module).exports.add(2, 3)).toBe(5);
  });

  test("writes nothing if any module is refused", () => {
    const cwd = folderWith({ "a.wat": ADD, "b.wat": "(module (func (result i32)))", "out/a.wasm": "old" });
    const result = spillway(["wasm", "rewrite", "a.wat", "b.wat", "--out-dir", "out"], { cwd });
    expect(result).toMatchObject({ status: 65, stderr: expect.stringMatching(/^b.wat: invalid WebAssembly module/) });
    expect(readFileSync(join(cwd, "out/a.wasm"), "utf8")).toBe("old");
  });

  test("tells an allocator's note once for all modules", () => {
    const cwd = folderWith({ "a.wat": ADD, "b.wat": ADD });
    const result = spillway(["wasm", "rewrite", "a.wat", "b.wat", "--out-dir", "out", "--allocator", "split"], { cwd });
    expect(result).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^a.wat: split, in add and 1 more: .*\n$/),
    });
  });

  test("suggests an allocator's name", () => {
    const result = spillway(["wasm", "rewrite", "a.wat", "--out-dir", "out", "--allocator", "liner-scan"]);
    expect(result).toMatchObject({ status: 64, stderr: expect.stringContaining("Did you mean linear-scan?") });
  });

  test("checks a user's allocator without being asked, far from any installation", () => {
    const wrong = `import { type Allocator, registerLocation } from "spillway/regalloc";
      export default {
        name: "one-register",
        allocate: (input) => ({ locations: Array(input.operandCount).fill(registerLocation(0, 0)), moves: [], slotCount: 0 }),
      } satisfies Allocator;`;
    const cwd = folderWith({ "a.wat": ADD, "mine.ts": wrong });
    const result = spillway(["wasm", "rewrite", "a.wat", "--out-dir", "out", "--allocator", "./mine.ts"], { cwd });
    expect(result).toMatchObject({ status: 65, stderr: expect.stringMatching(/^error: wrong allocation of add:/) });
    expect(readdirSync(cwd)).not.toContain("out");
  });
});

test("allocators --json lists the registry", () => {
  const listed = JSON.parse(spillway(["allocators", "--json"]).stdout);
  expect(listed.map(({ name }) => name)).toEqual(allocators.map(({ name }) => name));
});
