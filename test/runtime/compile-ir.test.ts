import { describe, expect, test } from "vitest";
import { compileIr } from "../../backend.ts";
import { CompileError, OptionError } from "../../index.ts";
import { spillAll } from "../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { AllocationError } from "../../regalloc.ts";

const fn = (signature, body) => `function ${signature} {\nentry:\n${body}\n}\n`;

const PROGRAM =
  fn(
    "sumTo(i32) -> i32",
    `n: i32 = parameter
    jump -> loop
    loop:
      i: i32 = phi entry: 0, loop: next
      total: i32 = phi entry: 0, loop: more
      offset = i32_shl i, 2
      address = i32_add n, offset
      square: i32 = call i function=1
      i32_store address, square
      back = i32_load address
      more = i32_add total, back
      next = i32_add i, 1
      again = i32_le_s next, n
      branch again -> loop, done
    done:
      global_set more global=1
      return more`,
  ) +
  fn("square(i32) -> i32", "a: i32 = parameter\nr = i32_mul a, a\nreturn r") +
  fn("sine() -> f64", "last: i32 = global_get global=1\nd = f64_convert_i32_s last\nr = f64_sin d\nreturn r");

describe("compileIr", () => {
  test.each([
    {},
    { allocator: "spill-all", registers: 3 },
    { allocator: "linear-scan", machine: "x86-64", registers: 4 },
    { allocator: "briggs", machine: "x86-32" },
    { allocator: "optimal-coloring", machine: "arm64" },
  ])("makes a module that runs, with %o", async (options) => {
    const { wasm, listing } = await compileIr(PROGRAM, options);
    const { exports } = (await WebAssembly.instantiate(wasm, { Math })).instance;
    expect([exports.sumTo(4), exports.square(7), exports.sine()]).toEqual([30, 49, Math.sin(30)]);
    expect(new Int32Array(exports.memory.buffer)[5]).toBe(16);
    expect(listing.match(/^function .*/gm)).toEqual(["function sumTo", "function square", "function sine"]);
  });

  test("the listing follows the machine and the allocator", async () => {
    const square = fn("square(i32) -> i32", "a: i32 = parameter\nr = i32_mul a, a\nreturn r");
    const listingWith = async (options) => (await compileIr(square, options)).listing;
    expect(await listingWith({ machine: "arm64" })).toMatch(/x0 = i32_mul x0, x0/);
    expect(await listingWith({ machine: "arm64" })).not.toContain("slot");
    expect(await listingWith({ machine: "arm64", allocator: "spill-all" })).toContain("[slot0]");
  });

  test.each([
    [fn("f()", "x = i32_plus 1, 2\nreturn"), "[line 3] Error"],
    [fn("f()", "guard 1\nreturn"), "in f, guard needs the JIT's runtime"],
    [fn("f()", "table_set 0, funcref(null)\nreturn"), "in f, table_set needs a table"],
    [fn("f()", "c: void = call function=1\nreturn"), "call names function 1, but they count from 0 to 0"],
    [fn("f()", "c: i32 = call 1.5\nreturn"), "call is (f64) -> (i32), but f is () -> ()"],
    [fn("f()", "global_set 1\nglobal_set 1.5\nreturn"), "takes global 0 for f64, but it is i32"],
    [fn("memory()", "i32_store 0, 0\nreturn"), 'export the name "memory" twice'],
  ])("fault %# is a CompileError that names it", async (text, message) => {
    const error = await compileIr(text).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(CompileError);
    expect(error.message).toContain(message);
  });

  test("code that needs the JIT still has a listing for a register machine", async () => {
    const compiled = await compileIr(fn("f()", "guard 1\nreturn"), { machine: "x86-64" });
    expect(compiled.listing).toContain("guard");
    expect(() => compiled.wasm).toThrow(CompileError);
  });

  test("bad options and wrong allocators are refused", async () => {
    for (const options of [{ alocator: "briggs" }, { allocator: "brigs" }, { registers: 2 }, { machine: 3 }]) {
      await expect(compileIr(PROGRAM, options)).rejects.toThrow(OptionError);
    }
    const allocate = ({ operandCount }) => ({ locations: new Int32Array(operandCount), moves: [], slotCount: 0 });
    await expect(compileIr(PROGRAM, { allocator: { name: "wrong", allocate } })).rejects.toThrow(AllocationError);
  });
});

test("the result has the allocator's notes, with the function of each", async () => {
  const allocate = (...args) => ({ ...spillAll.allocate(...args), notes: ["spill-all took over"] });
  const ir = fn("f(i32) -> i32", "a: i32 = parameter\nreturn a");
  expect((await compileIr(ir, { allocator: { name: "mine", allocate } })).notes).toEqual(["in f: spill-all took over"]);
  expect((await compileIr(ir)).notes).toEqual([]);
});
