import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { liftFunction } from "../../../lab/wasm/lift.ts";
import { readModule } from "../../../lab/wasm/module.ts";
import { CompileError } from "../../../vm/errors.ts";
import { fromText } from "./helpers.ts";

const SAMPLE = `(module (memory 1) (global (mut i64) (i64.const 5)) (table 1 funcref)
  (func $sum (export "total") (param i32) (result i32) (local i32)
    (loop (local.set 1 (i32.add (local.get 1) (i32.load (local.get 0))))
      (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 4)))))
    (block (block (br_table 0 1 (local.get 1))) (global.set 0 (i64.const -1)))
    (local.get 1))
  (func (export "second")) (func) (func (export "sum")))`;

describe("reading a module", () => {
  test("names come from the name section, then exports, and are unique", async () => {
    expect((await fromText(SAMPLE)).functions.map((fn) => fn.name)).toEqual(["sum", "second", "func2", "sum.3"]);
  });

  test.each([
    ["SIMD", "(func (param v128))"],
    ["SIMD", "(func (drop (v128.const i64x2 0 0)))"],
    ["threads", "(memory 1 1 shared)"],
    ["threads", "(func (atomic.fence))"],
    ["exceptions", "(tag)"],
    ["exceptions", "(func (try (do) (catch_all)))"],
    ["tail calls", "(func (return_call 0))"],
    ["GC", "(type (struct (field i32)))"],
    ["memory64", "(memory i64 1)"],
    ["multi-memory", '(import "a" "b" (memory 1)) (memory 1)'],
  ])("%s is refused by name in %s", async (feature, fields) => {
    await expect(fromText(`(module ${fields})`)).rejects.toThrow(new RegExp(`^test.wat: unsupported .*: ${feature}$`));
  });

  test("a type error names the function", async () => {
    await expect(fromText("(module (func $bad (result i32) (f32.const 0)))")).rejects.toThrow(/invalid .*"bad".*f32/);
  });

  test.each([
    ["(module\n  (func (i32.cost 1)))", /^test.wat:2:10: unexpected token/],
    ["(module\n  (func (call $missing)))", /^test.wat:2:15: undefined function/],
  ])("an error in text has its place", async (text, message) => {
    await expect(fromText(text)).rejects.toThrow(message);
  });

  test("a cut-off module and a newer one are refused", async () => {
    const { bytes } = await fromText(SAMPLE);
    expect(() => readModule(bytes.slice(0, 90), "a.wasm")).toThrow(/^a.wasm: .*cut off/);
    expect(() => readModule(bytes.with(4, 2), "a.wasm")).toThrow("version 2");
  });

  test("a mutated module is refused clearly or lifts to valid IR", async () => {
    const { bytes } = await fromText(SAMPLE);
    const mutations = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 2 });
    const property = fc.property(mutations, (changes) => {
      const mutant = changes.reduce((result, [at, byte]) => result.with(at, byte), bytes);
      try {
        const module = readModule(mutant, "mutant.wasm");
        for (const fn of module.functions) validateGraph(liftFunction(module, fn).graph, { lowered: true });
      } catch (error) {
        expect(error).toBeInstanceOf(CompileError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
