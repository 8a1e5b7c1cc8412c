import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { AllocationError } from "../../../jit/regalloc/checker/checker.ts";
import { loadAllocator } from "../../../runtime/node/load-allocator.ts";
import { folderWith } from "../../cli/helpers.ts";

function loadAmong(files, spec) {
  const before = process.cwd();
  process.chdir(folderWith(files));
  onTestFinished(() => process.chdir(before));
  return loadAllocator(spec);
}

describe("loading an allocator", () => {
  test("a built-in one is not a user's", async () => {
    expect(await loadAllocator("linear-scan")).toMatchObject({ allocator: { name: "linear-scan" }, isUsers: false });
  });

  test("TypeScript loads with its own files, packages and options, and shares our classes", async () => {
    const source = `import { AllocationError } from "spillway/regalloc";
      import { word } from "helper";
      import { Depth } from "./depth.js";
      export default {
        name: word, AllocationError, url: import.meta.url, ready: false, allocate() {},
        options: { depth: { description: "", default: Depth.usual }, greedy: { description: "", default: true } },
        async prepare(): Promise<void> { this.ready = true; },
      };`;
    const files = {
      "Mine.TS": Buffer.from(`\ufeff${source}`, "utf16le"),
      "depth.ts": "export enum Depth { usual = 3 }",
      "node_modules/helper/package.json": '{ "type": "module", "exports": { "import": "./main.js" } }',
      "node_modules/helper/main.js": 'export const word = "mine";',
    };
    const { allocator, options, isUsers } = await loadAmong(files, "Mine.TS:greedy=false");
    expect({ options, isUsers }).toEqual({ options: { depth: 3, greedy: false }, isUsers: true });
    expect(allocator).toMatchObject({ name: "mine", ready: true, url: expect.stringMatching(/\/Mine\.TS$/) });
    expect(allocator.AllocationError).toBe(AllocationError);
  });

  test("an installed package loads, CommonJS included", async () => {
    const folder = "node_modules/@me/alloc";
    const files = {
      [join(folder, "package.json")]: '{ "main": "lib.js" }',
      [join(folder, "lib.js")]: `const { CONSTANT } = require("spillway/regalloc");
        module.exports = { name: require("node:path").basename(__dirname) + CONSTANT, allocate() {} };`,
    };
    expect(await loadAmong(files, "@me/alloc")).toMatchObject({ allocator: { name: "alloc-2" }, isUsers: true });
  });

  test.each([
    ["export const a = 1;", "./a.ts is not an allocator: it has no default export"],
    ["export default () => {};", "is not an object"],
    ['export default { name: "a" };', '"allocate" must be a function'],
    ['export default { name: "a", allocate() {}, options: { k: 1 } };', 'the option "k" must be an object'],
    ["\nexport default {;", /^a.ts:2:17: Expected identifier/],
    ['import { computeLivenes } from "spillway/regalloc"; computeLivenes();', /Did you mean .*"computeLiveness"/],
    ['import "absent";', /^a.ts:1:8: Could not resolve "absent"/],
  ])("%s is refused", async (source, message) => {
    await expect(loadAmong({ "a.ts": source }, "./a.ts")).rejects.toThrow(message);
  });

  test("a missing file is a file error", async () => {
    await expect(loadAllocator("./absent.ts")).rejects.toMatchObject({ name: "FileError", action: "read" });
  });
});
