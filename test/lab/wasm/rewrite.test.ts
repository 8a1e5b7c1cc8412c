import { createRequire } from "node:module";
import { describe, expect, test, vi } from "vitest";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";
import { readModule, SectionId } from "../../../lab/wasm/module.ts";
import { rewriteModule } from "../../../lab/wasm/rewrite.ts";
import { loadAllocator } from "../../../runtime/node/load-allocator.ts";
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

  test.each([...allocators.map(({ name }) => name), "./docs/tutorial/greedy.ts"])(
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
