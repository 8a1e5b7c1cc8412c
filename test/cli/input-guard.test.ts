import { linkSync, openSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, root, spillway } from "./helpers.ts";

const files = {
  "a.lox": "print getc();",
  "a.ir": "function f(i32) -> i32 {\nentry:\n  v1: i32 = parameter\n  return v1\n}\n",
  "empty.wasm": Buffer.from("\0asm\x01\0\0\0"),
  "data.txt": "input",
  "machine.json": /```json\n([^`]*)```/.exec(readFileSync(join(root, "docs/machines.md"), "utf8"))[1],
  "name.json": '"mine"',
  "helper.mjs": 'export { allocatorNamed } from "spillway/regalloc";',
  "node_modules/tables/index.js": 'require("./table.json");',
  "node_modules/tables/table.json": "[]",
  "mine.mjs": `import "tables"; import name from "./name.json"; import { allocatorNamed } from "./helper.mjs";
    export default { ...allocatorNamed("local"), name };`,
};

test.each([
  "compare a.ir --allocators ./mine.mjs --html mine.mjs",
  "inspect a.ir --allocator ./mine.mjs --html helper.mjs",
  "run a.lox --allocator ./mine.mjs --stats-json name.json",
  "run a.lox --allocator ./mine.mjs --trace-json node_modules/tables/table.json",
  "compare a.ir --machine machine.json --json ./machine.json",
  "compare a.lox --input data.txt --csv data.txt",
  "inspect a.ir --ir a.ir",
  "run a.lox --stats-json symbolic",
  "disasm a.lox -o hard",
  "build a.lox -o new/../a.lox",
  "run a.lox --stats-json data.txt",
  "wasm rewrite empty.wasm --out-dir .",
])("%s is refused, and changes no file", (command) => {
  const cwd = folderWith(files);
  symlinkSync("a.lox", join(cwd, "symbolic"));
  linkSync(join(cwd, "a.lox"), join(cwd, "hard"));
  const { status, stderr } = spillway(command.split(" "), { cwd, stdio: [openSync(join(cwd, "data.txt"))] });
  expect(stderr).toMatch(/^(error: .* would be overwritten, but this command reads it.*\n)+$/);
  expect(status).toBe(64);
  for (const [name, content] of Object.entries(files))
    expect(readFileSync(join(cwd, name))).toEqual(Buffer.from(content));
});

test.each(["run a.lox --stats-json --trace", "wasm rewrite empty.wasm --out-dir --verify", "disasm a.lox -o -h"])(
  "%s takes no option for a file's name",
  (command) => {
    const cwd = folderWith(files);
    const before = readdirSync(cwd);
    const { status, stderr } = spillway(command.split(" "), { cwd });
    expect([status, stderr]).toEqual([64, expect.stringContaining("needs a value")]);
    expect(readdirSync(cwd)).toEqual(before);
  },
);

test("two outputs may not share a file, since one would be lost", () => {
  const args = ["run", "-e", "", "--stats-json", "out", "--trace-json", "./out"];
  expect(spillway(args, { cwd: folderWith() })).toMatchObject({
    status: 64,
    stderr: expect.stringContaining("two outputs"),
  });
});
