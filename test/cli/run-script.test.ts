import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cachePath, scriptPath } from "../../cli/run-script.ts";
import { built, folderWith, node, spillway } from "./helpers.ts";

const SCRIPTS = ["start", "jit", "options", "rewrite"];

test("V8 accepts the bytecode that the build saved", () => {
  const code = `import { loadScript } from "${new URL("../../cli/run-script.ts", import.meta.url)}";
    console.log(process.argv.slice(2).map((name) => loadScript(process.argv[1], name).cachedDataRejected).join());`;
  const args = ["--import", "tsx", "--input-type=module", "-e", code, built("."), ...SCRIPTS];
  expect(node(args).stdout).toBe("false,false,false,false\n");
});

/** With these scripts of the build and no other file of it. */
function folderWithScripts(files, scripts) {
  const folder = folderWith(files);
  cpSync(built("spillway.cjs"), join(folder, "spillway.cjs"));
  for (const name of scripts) cpSync(scriptPath(built("."), name), scriptPath(folder, name));
  return folder;
}

test("a short run needs neither the JIT nor the option parser, and no run needs the lab", () => {
  const cwd = folderWithScripts({ "p.lox": "print args();" }, ["start"]);
  expect(node(["spillway.cjs", "p.lox", "--", "a"], { cwd })).toEqual({ status: 0, stdout: "[a]\n", stderr: "" });
  const fromTheLab = /spillway-compare|Chaitin/;
  expect(SCRIPTS.filter((name) => fromTheLab.test(readFileSync(scriptPath(built("."), name), "utf8")))).toEqual([]);
});

test.each([
  ["no", undefined],
  ["foreign", "bytecode of another V8"],
])("a program runs with %s saved bytecode", (_, cache) => {
  const folder = folderWithScripts({ "p.lox": "var n = 0; while (n < 100000) n = n + 1; print n;" }, SCRIPTS);
  if (cache !== undefined) for (const name of SCRIPTS) writeFileSync(cachePath(folder, name), cache);
  const { stdout, stderr } = node(["spillway.cjs", "run", "p.lox", "--trace", "--budget", "none"], { cwd: folder });
  expect(stdout).toBe("100000\n");
  expect(stderr).toMatch(/^baseline script.*\ncompile script/);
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

test("a plain rewrite needs only the scripts, and gives what the modules give", () => {
  const cwd = folderWithScripts({}, [...SCRIPTS, "reports"]);
  const module = new URL("../fixtures/release-0.1.0/module.wasm", import.meta.url).pathname;
  const words = ["wasm", "rewrite", module, "--allocator", "linear-scan", "--verify", "--out-dir"];
  expect(node(["spillway.cjs", ...words, "a"], { cwd })).toMatchObject({ status: 0, stderr: "" });
  expect(node([built("cli.js"), ...words, "b"], { cwd }).status).toBe(0);
  expect(readFileSync(join(cwd, "a/module.wasm"))).toEqual(readFileSync(join(cwd, "b/module.wasm")));
  expect(node(["spillway.cjs", "wasm", "rewrite", "none.wasm", "--out-dir", "a"], { cwd }).status).toBe(66);
});
