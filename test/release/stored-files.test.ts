/** Files that release 0.1.0 wrote or read must still open whole. Never write these fixtures again. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseGraphs } from "../../jit/ir/parse.ts";
import { printGraphs } from "../../jit/ir/print.ts";
import { built, folderWith, node, spillway } from "../cli/helpers.ts";
import { builtRegalloc, library, run } from "../run.ts";
import { fieldsOf, fixtures } from "./interface.ts";

const lab = await import(built("lab.js"));
const bytesOf = (name) => new Uint8Array(readFileSync(join(fixtures, name)));
const textOf = (name) => readFileSync(join(fixtures, name), "utf8");
const expected = textOf("program.expected");

test.each(["interpreter", "eager"])("bytecode runs in the tier %s", (tier) => {
  expect(run(bytesOf("program.sbc"), { tier, verify: true }).text).toBe(expected);
});

test("assembly and bytecode keep their spill hints, and split runs with them", () => {
  const { assemble, decodeModule, disassemble, encodeModule } = library;
  expect(encodeModule(assemble(textOf("annotated.sasm")))).toEqual(bytesOf("annotated.sbc"));
  expect(disassemble(decodeModule(bytesOf("annotated.sbc")))).toContain(
    textOf("annotated.sasm").match(/^\.section.*/m)[0],
  );
  const args = ["run", "annotated.sbc", "--allocator", "split", "--tier", "eager", "--registers", "4", "--verify"];
  expect(spillway(args, { cwd: fixtures })).toMatchObject({ status: 0, stdout: expected });
});

test("IR text prints as it was read", () => {
  expect(printGraphs(parseGraphs(textOf("mix.ir"), { lowered: true }))).toBe(textOf("mix.ir"));
});

test("a machine file gives the same machine", () => {
  const machine = builtRegalloc.parseMachine(textOf("machine.json"));
  expect(machine).toMatchObject({
    classes: [{ registers: ["a", "b", "c", "d", "e"], callerSaved: 0b01011 }, { name: "float" }],
    costs: { spill: 2, reload: 3, move: 1 },
    rules: { i32_mul: { tiedInput: 0, latency: 3 } },
  });
  expect(run(bytesOf("program.sbc"), { tier: "eager", target: "sim", machine, verify: true }).text).toBe(expected);
});

test("a profile gives its counts, and the hook still writes the same ones", () => {
  const args = ["inspect", "module.wasm", "--profile", "profile.json", "--ir", "-"];
  expect(spillway(args, { cwd: fixtures }).stdout).toMatch(/frequency=1001\b.*frequency=501\b/s);

  const cwd = folderWith({ "module.wasm": bytesOf("module.wasm") });
  const app = 'new WebAssembly.Instance(new WebAssembly.Module(fs.readFileSync("module.wasm"))).exports.count(1001)';
  node(["--import", built("profile.js"), "-e", app], { cwd });
  const { run: _, ...stored } = JSON.parse(textOf("profile.json"));
  expect(JSON.parse(readFileSync(join(cwd, "spillway-profile.json"), "utf8"))).toMatchObject(stored);
});

test("results can be reported in every format", async () => {
  const results = JSON.parse(textOf("results.json"));
  expect(JSON.parse(await lab.report(results, "json"))).toEqual(results);
  const text = await lab.report(results, "text");
  expect(text).toMatch(/tree-scan.*115,899/);
  expect(text).not.toMatch(/NaN|undefined/);
  expect(await lab.report(results, "html")).toContain("spill-all");
  const records = (csv) => {
    const [header, ...rows] = csv
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(","));
    return rows.map((row) => Object.fromEntries(header.map((column, index) => [column, row[index]])));
  };
  expect(records(await lab.report(results, "csv"))).toMatchObject(records(textOf("results.csv")));
});

test("the same comparison still has every field of the stored results", () => {
  const command =
    "compare program.lox module.wasm --allocators tree-scan --registers 4 --repeats 1 --bound --budgets none";
  const { stdout } = spillway([...command.split(" "), "--profile", "profile.json", "--json", "-"], { cwd: fixtures });
  expect(fieldsOf(JSON.parse(stdout))).toEqual(expect.arrayContaining(fieldsOf(JSON.parse(textOf("results.json")))));
});
