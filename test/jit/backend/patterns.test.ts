/** The instruction forms that cover several nodes, and the cases in which they must not. */

import { describe, expect, test } from "vitest";
import { compileIr } from "../../../backend.ts";
import { isBitmask } from "../../../jit/backend/select/forms.ts";
import { spillAll } from "../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";
import { machineNamed, runAllocator } from "../../../regalloc.ts";
import { selected } from "./helpers.ts";

/** Lines are joined by semicolons. The body may read `v0`, `w` and `d`, and is followed by a return of `v0`. */
function formsOf(machine, body, registers) {
  const text = `d: f64 = parameter index=2\nw = i32_clz v0\n${body.replaceAll(";", "\n")}\nreturn v0`;
  return selected(machine, text, registers).lines.slice(1, -1).join("; ");
}

describe("x86", () => {
  test.each([
    ["a = i32_add v0, w; i32_store w, a", "register = i32_add(register, register); i32_store(register, register)"],
    ["a = i32_add v0, w", "tied = i32_add(register, any)"],
    ["s = i32_shl w, 2; a = i32_add s, v0", "register = i32_add(register, i32_shl(register, 2))"],
    ["s = i32_shl w, 4; a = i32_add s, v0", "tied = i32_shl(register, 4); tied = i32_add(register, any)"],
    ["a = i32_mul 10, v0", "register = i32_mul(register, 10)"],
    ["a = i32_sub v0, 1", "register = i32_sub(register, 1)"],
    [
      "s = i32_shl w, 3; a = i32_add s, v0; x = f64_load a offset=8",
      "register = f64_load(i32_add(register, i32_shl(register, 3)))",
    ],
    [
      "a = i32_add w, v0; x = i32_load a; i32_store a, 1",
      "register = i32_load(i32_add(register, register)); i32_store(i32_add(register, register), 1)",
    ],
    ["x = f64_load w; y = f64_mul x, d", "tied = f64_mul(register, f64_load(register))"],
    ["y = f64_mul 0.5, d", "tied = f64_mul(register, 0.5)"],
    ["x = i32_load w; c = i32_lt_u v0, x; guard c", "guard(i32_gt_u(i32_load(register), register))"],
    ["c = i32_lt_s 5, w; guard c", "guard(i32_gt_s(any, 5))"],
    ["x = i32_load w; m = i32_and x, 8; c = i32_eqz m; guard c", "guard(i32_eqz(i32_and(i32_load(register), 8)))"],
    ["c = i32_lt_s v0, w; m: i32 = select v0, w, c", "tied = select(any, register, i32_lt_s(any, register))"],
    [
      "x = i64_shr_u v1, i64(32); t = i32_wrap_i64 x; c = i32_eq t, 1; guard c",
      "tied = i64_shr_u(register, i64(32)); guard(i32_eq(i32_wrap_i64(any), 1))",
    ],
    ["a = i32_add_checked w, 1, w", "tied = i32_add_checked(register, 1, state)"],
    ["a = i32_mul_checked w, v0, w", "tied = i32_mul_checked(register, any, late state)"],
  ])("%s", (body, expected) => {
    expect(formsOf("x86-64", body)).toBe(expected);
  });

  test("has room for the extra operands of an address that many loads fold in", () => {
    const loads = Array.from({ length: 50 }, (_, i) => `x${i} = i32_load a`);
    const forms = formsOf("x86-64", ["a = i32_add w, v0", ...loads].join(";"));
    expect(forms).toBe(loads.map(() => "register = i32_load(i32_add(register, register))").join("; "));
  });

  test.each([
    ["a load past a store", "x = i32_load w; i32_store v0, 0; c = i32_eq x, 1; guard c", "i32_load"],
    [
      "a load below a comparison that passes a store",
      "x = i32_load w; c = i32_eq x, 1; i32_store v0, 0; guard c",
      "i32_load",
    ],
    ["a load past a division", "x = i32_load w; q = i32_div_s v0, w; a = i32_xor q, x", "i32_load"],
    ["a load with two uses", "x = i32_load w; a = i32_xor w, x; i32_store a, x", "i32_load"],
    ["a narrow load", "x = i32_load8_u w; a = i32_xor w, x", "i32_load8_u"],
    ["an address past a safepoint", "a = i32_add w, v0; call_runtime; x = i32_load a", "i32_add"],
    ["an address that is also a value", "a = i32_add w, v0; i32_store a, a", "i32_add"],
    ["a truncation that is an address", "x = i64_load w; t = i32_wrap_i64 x; y = i32_load t", "i32_wrap_i64"],
    ["a truncation of a reference", "t = i32_wrap_i64 v1; y = i32_xor t, 1", "i32_wrap_i64"],
    ["what an exit could not undo", "x = i64_load w; t = i32_wrap_i64 x; y = i32_add_checked t, 1, x", "i32_wrap_i64"],
  ])("does not absorb %s", (_, body, operation) => {
    expect(formsOf("x86-64", body)).toContain(`= ${operation}(`);
  });

  test("the result overwrites the input that dies, also a loop variable that is used after its loop", () => {
    const { fn } = selected(
      "x86-64",
      `jump -> loop
      loop: frequency=10
        v5: i32 = phi entry: 0, loop: next
        next = i32_xor v0, v5
        branch next -> loop, done
      done:
        return next`,
    );
    const { uses, defs } = fn.instructions.find(({ name }) => name === "i32_xor");
    expect(fn.nameOf(uses[defs[0].tiedTo].value)).toBe("v5");
  });

  test("a byte store on x86-32 needs a byte register, unless all are", () => {
    expect(formsOf("x86-32", "i32_store8 v0, w")).toBe("i32_store8(register, edx)");
    expect(formsOf("x86-32", "i32_store8 v0, w", 4)).toBe("i32_store8(register, register)");
    expect(formsOf("x86-64", "i32_store8 v0, w")).toBe("i32_store8(register, register)");
  });

  test("an argument on the stack costs a store, and a parameter that is used a load", () => {
    const { fn } = selected("x86-32", "r: i32 = call v0, v0\nreturn r");
    const costOf = (input) => {
      const machine = machineNamed("x86-32");
      return measureCost(input, machine, runAllocator(input, { machine, allocator: spillAll })).static;
    };
    const strip = (operands) => operands.map((operand) => ({ ...operand, onStack: false }));
    const instructions = fn.instructions.map((it) => ({ ...it, uses: strip(it.uses), defs: strip(it.defs) }));
    const free = costOf({ ...fn, instructions, blocks: [{ ...fn.blocks[0], instructions }] });
    expect(costOf(fn)).toMatchObject({ spills: free.spills + 2, reloads: free.reloads + 1 });
  });
});

describe("arm64", () => {
  test.each([
    ["a = i32_and v0, 65535", "register = i32_and(register, 65535)"],
    ["a = i32_xor v0, 5", "register = constant(); register = i32_xor(register, register)"],
    ["i32_store v0, 0", "i32_store(register, 0)"],
    ["a = i32_sub 0, v0", "register = i32_sub(0, register)"],
    ["s = i32_shr_u w, 7; a = i32_xor s, v0", "register = i32_xor(register, i32_shr_u(register, 7))"],
    [
      "s = i32_shl w, 2; a = i32_add v0, s; x = i32_load a",
      "register = i32_load(i32_add(register, i32_shl(register, 2)))",
    ],
    [
      "s = i32_shl w, 3; a = i32_add v0, s; x = i32_load a",
      "register = i32_shl(register, 3); register = i32_load(i32_add(register, register))",
    ],
    [
      "s = i32_shl w, 2; a = i32_add v0, s; x = i32_load a offset=8",
      "register = i32_add(register, i32_shl(register, 2)); register = i32_load(register)",
    ],
    ["a = i32_add_checked w, 1, w", "register = i32_add_checked(register, 1, late state)"],
  ])("%s", (body, expected) => {
    expect(formsOf("arm64", body)).toBe(expected);
  });

  test("the bitmask immediates are the architecture's 5,334, and no neighbor of one", () => {
    const masks = new Set();
    for (let size = 2n; size <= 64n; size *= 2n) {
      for (let ones = 1n; ones < size; ones++) {
        for (let rotation = 0n; rotation < size; rotation++) {
          const run = ((1n << ones) - 1n) << rotation;
          const element = BigInt.asUintN(Number(size), run | (run >> size));
          masks.add(element * (((1n << 64n) - 1n) / ((1n << size) - 1n)));
        }
      }
    }
    const takes = (bits) =>
      isBitmask({ type: "i64", imm: Number(BigInt.asIntN(32, bits)), aux: Number(BigInt.asIntN(32, bits >> 32n)) });
    const candidates = [...masks].flatMap((bits) => [bits, bits ^ 1n, bits ^ (1n << 40n), bits ^ 0x100000001n]);
    expect(masks.size).toBe(5334);
    expect(candidates.filter((bits) => takes(bits) !== masks.has(bits))).toEqual([]);
  });
});

describe("wasm", () => {
  test("an expression is one instruction, which reads at most three registers", () => {
    const body = "a = i32_load v0; b = i32_mul a, w; c = i32_add b, v0; e = i32_sub c, w; i32_store w, e";
    expect(formsOf("wasm", body)).toBe(
      "i32_store(register, i32_sub(i32_add(i32_mul(i32_load(register), register), any), any))",
    );
  });

  test("nothing passes an effect", () => {
    expect(formsOf("wasm", "a = i32_load w; i32_store w, 0; i32_store w, a")).toContain("= i32_load(");
  });

  test("a chain of any length is cut into instructions of bounded depth", async () => {
    const chain = Array.from({ length: 20_000 }, (_, i) => `t${i + 1} = i32_sub ${i}, t${i}`);
    const text = `function f(i32) -> i32 {\nentry:\nt0: i32 = parameter\n${chain.join("\n")}\nreturn t20000\n}`;
    const { instance } = await WebAssembly.instantiate((await compileIr(text)).wasm);
    expect(instance.exports.f(3)).toBe(10_003);
  });
});
