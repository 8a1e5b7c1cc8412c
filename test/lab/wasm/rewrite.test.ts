import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { ByteWriter } from "../../../jit/support/wasm/byte-writer.ts";
import { readModule, readModuleByFunction, SectionId } from "../../../lab/wasm/module.ts";
import { rewriteModule } from "../../../lab/wasm/rewrite.ts";
import { loadAllocator } from "../../../runtime/node/load-allocator.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";
import { fromPackage, fromText } from "./helpers.ts";
import { randomModuleText } from "./random-function.ts";

const require = createRequire(import.meta.url);

async function rewrite(module, allocator, verify = true) {
  const machine = limitRegisters(machineNamed("wasm"), 4);
  return rewriteModule(module, { ...(await loadAllocator(allocator)), machine, verify }).bytes;
}

/** Runs `work` on a fresh copy of source-map, whose binary is swapped for these bytes. */
async function withSourceMap(bytes, work) {
  for (const path of Object.keys(require.cache)) if (/[/\\]source-map[/\\]/.test(path)) delete require.cache[path];
  const { instantiate } = WebAssembly;
  const swap = vi.spyOn(WebAssembly, "instantiate").mockImplementation((_, imports) => instantiate(bytes, imports));
  try {
    await work(require("source-map"));
    expect(swap).toHaveBeenCalledOnce();
  } finally {
    swap.mockRestore();
  }
}

describe("rewriting", () => {
  test("a function that gets the same note twice is counted once", async () => {
    const { allocator: inner } = await loadAllocator("spill-all");
    const allocator = { name: "mine", allocate: (...args) => ({ ...inner.allocate(...args), notes: ["cap", "cap"] }) };
    const { notes } = rewriteModule(await fromText("(module (func $f))"), { allocator, machine: machineNamed("wasm") });
    expect(notes).toEqual([{ text: "cap", functions: ["f"] }]);
  });

  test("random structured control flow computes what it did", async () => {
    const module = await fromText(randomModuleText(1, 30));
    const resultsOf = (bytes) =>
      Object.values(new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports).map((fn) =>
        Array.from({ length: 16 }, (_, i) => fn(i * 2654435761, i * 40503 + 9, i << 3)),
      );
    expect(resultsOf(await rewrite(module, "tree-scan"))).toEqual(resultsOf(module.bytes));
  });

  test("only the code section changes", async () => {
    const module = fromPackage("source-map/lib/mappings.wasm");
    const sectionsOf = ({ bytes, sections }) =>
      sections.map(({ id, start, end }) => [id, Buffer.from(bytes.subarray(start, end)).toString("hex")]);
    const after = sectionsOf(readModule(await rewrite(module, "tree-scan"), "rewritten"));
    const changed = sectionsOf(module).filter(([, hex], index) => after[index][1] !== hex);
    expect(changed.map(([id]) => id)).toEqual([SectionId.code]);
    expect(after).toHaveLength(module.sections.length);
  });

  test("functions with unsupported features are copied, and work among the rewritten ones", async () => {
    const module = await fromText(`(module (memory 1 1 shared) (tag $error (param i32))
      (func $lane (param i32) (result i32) (i32x4.extract_lane 1 (i32x4.splat (call $twice (local.get 0)))))
      (func $twice (param i32) (result i32) (i32.add (local.get 0) (local.get 0)))
      (func $throw (param i32) (throw $error (local.get 0)))
      (func $between (param i32)
        (i32.store (i32.const 0) (call $lane (local.get 0))) (call $throw (i32.const 100)) (i32.store (i32.const 0) (i32.const 0)))
      (func $tail (param i32) (result i32) (return_call $twice (local.get 0)))
      (func (export "f") (param i32) (result i32)
        (try (result i32) (do (call $between (local.get 0)) (i32.const 0))
          (catch $error (i32.add (call $tail (i32.atomic.load (i32.const 0))))))))`);
    const bytes = await rewrite(module, "spill-all");
    expect(new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports.f(3)).toBe(112);
    const { defined } = readModuleByFunction(bytes, "rewritten");
    const changed = module.defined.filter(({ body }, index) => Buffer.compare(body, defined[index].body) !== 0);
    expect(changed.map(({ name }) => name)).toEqual(["twice", "between"]);
  });

  test("what points into the old code is dropped with one note, and an object file is refused", async () => {
    const { bytes } = await fromText(`(module (func $simd (local v128)) (func $named (param $x i32)
      (@metadata.code.branch_hint "\\00") (if (local.get $x) (then (nop)))))`);
    const withSections = (...names) =>
      names
        .reduce((out, name) => out.byte(0).sized(new ByteWriter().name(name).view()), new ByteWriter().bytes(bytes))
        .view();
    const tied = [".debug_info", ".debug_line", "external_debug_info", "sourceMappingURL"];
    const cwd = folderWith({ "a.wasm": withSections(...tied, "producers"), "object.wasm": withSections("linking") });
    expect(spillway(["wasm", "rewrite", "a.wasm", "--out-dir", "out"], { cwd }).stderr).toBe(
      "a.wasm: 1 of 2 functions uses an unsupported feature (SIMD) and is copied unchanged\n" +
        "a.wasm: dropped what refers to the old code: branch hints, local names, DWARF, the source map link\n",
    );
    const output = readFileSync(join(cwd, "out/a.wasm"));
    const has = (name) => WebAssembly.Module.customSections(new WebAssembly.Module(output), name).length > 0;
    expect([...tied, "metadata.code.branch_hint", "producers", "name"].filter(has)).toEqual(["producers", "name"]);
    expect(readModuleByFunction(output, "").functions[0].name).toBe("named");
    expect(output.includes("\x01x")).toBe(false);

    const refused = spillway(["wasm", "rewrite", "object.wasm", "--out-dir", "out"], { cwd });
    expect(refused).toMatchObject({ status: 65, stderr: expect.stringContaining("relocatable object file") });
    expect(existsSync(join(cwd, "out/object.wasm"))).toBe(false);
  });

  // scripts/check-wasm.sh runs SQLite and the core tests after every built-in allocator.
  test.each(["spill-all", "linear-scan", "tree-scan", "iterated", "greedy", "./docs/tutorial/greedy.ts"])(
    "Rust's source-map decodes and searches rightly after %s",
    async (allocator) => {
      const mappings = Array.from({ length: 500 }, (_, i) => ({
        source: `file${i % 3}.js`,
        name: `name${i % 7}`,
        generated: { line: 1 + (i % 23), column: (i * 7919) % 1009 },
        original: { line: 1 + ((i * 31) % 503), column: i % 80 },
      }));
      const bytes = await rewrite(fromPackage("source-map/lib/mappings.wasm"), allocator);
      await withSourceMap(bytes, async ({ SourceMapConsumer, SourceMapGenerator }) => {
        const generator = new SourceMapGenerator();
        for (const mapping of mappings) generator.addMapping(mapping);
        const consumer = await new SourceMapConsumer(generator.toJSON());
        expect(mappings.map(({ generated }) => consumer.originalPositionFor(generated))).toEqual(
          mappings.map(({ source, name, original }) => ({ source, name, ...original })),
        );
        expect(
          mappings.map(({ source, original }) => consumer.generatedPositionFor({ source, ...original })),
        ).toMatchObject(mappings.map(({ generated }) => generated));
        consumer.destroy();
      });
    },
  );
});
