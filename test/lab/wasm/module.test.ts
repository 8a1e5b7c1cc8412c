import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { liftFunction } from "../../../lab/wasm/lift.ts";
import { binaryOf } from "../../../lab/wasm/load.ts";
import { describeUnsupported, readModule, readModuleByFunction } from "../../../lab/wasm/module.ts";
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
  test.each([
    ["element", 9, 8],
    ["data", 11, 3],
  ])("names an unknown kind of %s segment", (kind, section, flags) => {
    const bytes = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, section, 3, 1, flags, 9);
    expect(() => readModule(bytes, "m.wasm")).toThrow(`unknown kind of ${kind} segment ${flags} at byte 12`);
  });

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
    ["extended constants", "(global i32 (i32.add (i32.const 1) (i32.const 2)))"],
  ])("a user of the whole module is told of %s in %s", async (feature, fields) => {
    const bytes = await binaryOf(Buffer.from(`(module ${fields})`), "test.wat");
    expect(() => readModule(bytes, "test.wat")).toThrow(new RegExp(`^test.wat: unsupported .*: ${feature}$`));
  });

  test.each([
    ["a null of a type index", "010401600000030201000a07010500d0001a0b"],
    ["a null of an abstract heap type", "010401600000030201000a07010500d0711a0b"],
    ["a recursive group of types", "010c014e025f01780150005e7f00"],
    ["a global that reads another", "060b027f0041010b7f0023000b"],
    ["a sum as a data segment's offset", "05030100010b090100410141026a0b00"],
    ["a typed element segment", "01040160000009050105630000"],
    ["a table with an initializer", "0409014000700001d0700b"],
    ["a 64-bit memory", "0503010401"],
    ["two memories", "05050200000000"],
    ["try_table", "010401600000030201000a080106001f40000b0b"],
    ["try_table after SIMD", "010401600000030201000a0d010b004100fd111a1f40000b0b"],
    ["relaxed SIMD", "010401600000030201000a0c010a004100fd11fd81021a0b"],
  ])("valid WebAssembly 3.0 is never called invalid: %s", (_, sections) => {
    const bytes = Buffer.from(`0061736d01000000${sections}`, "hex");
    const read = () => readModuleByFunction(bytes, "new.wasm");
    if (WebAssembly.validate(bytes)) expect(read).not.toThrow();
    else expect(read).toThrow(/^new.wasm: unsupported WebAssembly feature.*Node.js .* cannot validate it/);
  });

  test("a function is unsupported through the declarations that it uses, too", async () => {
    const module = await fromText(`(module (memory 1 1 shared) (table 1 funcref) (tag $error)
      (type $vector (func (result v128))) (global $lanes (mut v128) (v128.const i64x2 0 0))
      (func $gives (type $vector) (global.get $lanes))
      (func $calls (drop (call $gives)))
      (func $indirect (drop (call_indirect (type $vector) (i32.const 0))))
      (func $reads (drop (global.get $lanes)))
      (func $local (local v128))
      (func $block (block (result v128 i32) (unreachable)) (drop) (drop))
      (func $throws (throw $error))
      (func $plain (i32.store (i32.const 0) (i32.const 1)) (call $throws)))`);
    expect(module.functions.map(({ name }) => name)).toEqual(["plain"]);
    expect(describeUnsupported(module, "left out")).toBe(
      "7 of 8 functions use unsupported features (SIMD: 6, exceptions: 1) and are left out",
    );
  });

  test("an invalid function is refused even if it could not be lifted", async () => {
    await expect(fromText("(module (func (result i32) (v128.const i64x2 0 0)))")).rejects.toThrow(
      "invalid WebAssembly",
    );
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
        const module = readModuleByFunction(mutant, "mutant.wasm");
        for (const fn of module.functions) validateGraph(liftFunction(module, fn).graph, { lowered: true });
      } catch (error) {
        expect(error).toBeInstanceOf(CompileError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
