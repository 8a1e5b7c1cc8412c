import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { built, folderWith, spillway } from "./helpers.ts";

const IR = `function f(i32, i32) -> i32 {
entry:
  v31: i32 = parameter
  v42: i32 = parameter index=1
  v53 = i32_sub v31, v42
  return v53
}`;

test.each([
  ["completion", "completeAssignment(computeLiveness(input, budget), machine, budget, input.values.map(() => 0))"],
  ["the checker", "({ locations: new Int32Array(input.operandCount), moves: [], slotCount: 0 })"],
])("%s calls values what the file calls them", (_, allocation) => {
  const mine = `import { completeAssignment, computeLiveness } from "spillway/regalloc";
    export default { name: "mine", allocate: (input, machine, budget) => ${allocation} };`;
  const cwd = folderWith({ "a.ir": IR, "mine.mjs": mine });
  for (const command of ["inspect", "compare"]) {
    const { stdout, stderr } = spillway([command, "a.ir", "--allocators", "./mine.mjs"], { cwd });
    expect(stdout + stderr).toMatch(/instruction \d.*\bv(31|42)\b/);
    expect(stdout + stderr).not.toMatch(/\bv\d\b/);
  }
});

test("inspect shows the WebAssembly text of an IR file, or says why it has none", () => {
  const cwd = folderWith({ "a.ir": IR, "b.ir": IR.replace("return", "guard v53\nreturn") });
  const textOf = (file) => spillway(["inspect", file, "--target", "wasm"], { cwd }).stdout;
  expect(textOf("a.ir")).toMatch(/\(func \$f .*i32\.sub/s);
  expect(textOf("b.ir")).toContain("no WebAssembly text, because in f, guard needs the JIT's runtime");
});

test.each([
  ["\0asm\x01\0\0\0\x01", "a WebAssembly module"],
  [";; A comment.\n(module\n  (func))", "a WebAssembly module"],
  [IR, "IR text"],
])("run names the format of %j, which has no extension", (input, format) => {
  expect(spillway(["run", "-"], { input })).toMatchObject({ status: 65, stderr: expect.stringContaining(format) });
});

test.runIf(process.platform === "linux").each([["run a.lox"], ["wasm run a.wasm --target wasm"]])(
  "a shortage of address space in %s is named, with the amount needed",
  (command) => {
    const cwd = folderWith({
      "a.lox": "print 1;",
      // It exports a memory and an empty `_start`.
      "a.wasm": Buffer.from(
        "0061736d01000000010401600000030201000503010001071302066d656d6f72790200065f737461727400000a040102000b",
        "hex",
      ),
    });
    const limited = ["-c", 'ulimit -v 4000000; exec "$@"', "sh", process.execPath, built("spillway.cjs")];
    const { status, stderr } = spawnSync("sh", [...limited, ...command.split(" ")], { cwd, encoding: "utf8" });
    expect(stderr).toMatch(/^error: There is not enough address space.*12 GB.*\n$/);
    expect(status).toBe(71);
  },
);
