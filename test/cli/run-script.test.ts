import { cpSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cachePathIn, RUN_SCRIPT } from "../../cli/run-script.ts";
import { built, folderWith, node, spillway } from "./helpers.ts";

test("V8 accepts the bytecode that the build saved", () => {
  const code = `import { loadRunScript } from "${new URL("../../cli/run-script.ts", import.meta.url)}";
    console.log(loadRunScript(process.argv[1]).script.cachedDataRejected);`;
  const args = ["--import", "tsx", "--input-type=module", "-e", code, dirname(built(RUN_SCRIPT))];
  expect(node(args).stdout).toBe("false\n");
});

test.each([
  ["no", undefined],
  ["foreign", "bytecode of another V8"],
])("a program runs with %s saved bytecode", (_, cache) => {
  const folder = folderWith({ "p.lox": "var n = 0; while (n < 100000) n = n + 1; print n;" });
  for (const file of ["spillway.cjs", RUN_SCRIPT]) cpSync(built(file), join(folder, file));
  if (cache !== undefined) writeFileSync(cachePathIn(folder), cache);
  const { stdout, stderr } = node(["spillway.cjs", "run", "p.lox", "--trace"], { cwd: folder });
  expect(stdout).toBe("100000\n");
  expect(stderr).toMatch(/^compile script/);
});

// `--allocator` sends a run to the modules. The script lacks whatever the build did not expect a plain run to load.
test.each([
  [0, "p.sasm --tier eager --verify --stress deopt,gc,budget --disable hoist --registers 3 --budget 50000u"],
  [64, "p.sasm --tier egar"],
  [65, "bad.lox"],
  [66, "none.lox"],
  [70, "endless.lox --time-limit 50ms --max-heap 8MB"],
])("the script and the modules both give %i for %s", (status, args) => {
  const cwd = folderWith({
    "p.sasm": ".function script\nconstant 1\nprint\nnil\nreturn",
    "bad.lox": "print ;",
    "endless.lox": "while (true) {}",
  });
  const plain = spillway(["run", ...args.split(" ")], { cwd });
  expect(plain.status).toBe(status);
  expect(spillway(["run", "--allocator", "auto", ...args.split(" ")], { cwd })).toEqual(plain);
});
