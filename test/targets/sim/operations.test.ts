import { describe, expect, test } from "vitest";
import wabtFactory from "wabt";
import { numericOps } from "../../../jit/ir/numeric-ops.ts";
import { allOps, ops } from "../../../jit/ir/ops.ts";
import { simulate } from "./helpers.ts";

const bitsOf = (number) => new BigInt64Array(Float64Array.of(number).buffer)[0];
const doubleOf = (bits) => new Float64Array(BigInt64Array.of(bits).buffer)[0];
const around = (...powers) => powers.flatMap((n) => [2n ** n - 1n, 2n ** n, -(2n ** n), -(2n ** n) - 1n]);
const wide = [0n, 1n, -1n, 7n, -7n, 33n, 64n, 0x80n, 0x123456789abcdef0n, ...around(31n, 32n, 53n, 63n)];
const doubles = [0, 0.5, 1.5, 2.5, 7, 2 ** 31, 2 ** 31 + 1, 2 ** 32, 2 ** 52 + 1, 2 ** 63, 2 ** 64, Infinity];
const samples = {
  i32: [0n, 1n, -1n, 7n, -7n, 33n, 0x8080n, 0x12345678n, 2n ** 31n - 1n, -(2n ** 31n)],
  i64: wide.map((value) => BigInt.asIntN(64, value)),
  f64: [...doubles.flatMap((value) => [bitsOf(value), bitsOf(-value)]), 0x7ff4000000000123n],
};

const withoutF32 = allOps.filter((op) => op.opcode !== undefined && ![op.result, ...op.inputs].includes("f32"));
const numeric = withoutF32.filter((op) => op.name in numericOps);
const fromBits = { i32: "i32.wrap_i64", i64: "", f64: "f64.reinterpret_i64" };
const toBits = { i32: "i64.extend_i32_s", i64: "", f64: "i64.reinterpret_f64" };

/** The host's own WebAssembly engine is the reference. */
const functions = numeric.map(({ name, inputs, result }) => {
  const operands = inputs.map((type, index) => `local.get ${index} ${fromBits[type]}`).join(" ");
  return `(func (export "${name}") (param i64 i64) (result i64) ${operands} ${name.replace("_", ".")} ${toBits[result]})`;
});
const { buffer } = (await wabtFactory()).parseWat("", `(module ${functions.join("\n")})`).toBinary({});
const reference = new WebAssembly.Instance(new WebAssembly.Module(buffer)).exports;

function applying({ name, inputs, result }) {
  return `function f(${inputs.join(", ")}) -> ${result} {
    entry:
      ${inputs.map((type, index) => `p${index}: ${type} = parameter index=${index}`).join("\n")}
      r = ${name} ${inputs.map((_, index) => `p${index}`).join(", ")}
      return r
    }`;
}

function outcome({ name, result }, run) {
  try {
    const bits = BigInt.asIntN(result === "i32" ? 32 : 64, run());
    const keepsPayload = /abs|neg|copysign|reinterpret/.test(name);
    return result === "f64" && !keepsPayload && Number.isNaN(doubleOf(bits)) ? "NaN" : bits;
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) return "trap";
    throw error;
  }
}

describe("operations", () => {
  test.each(["x86-32", "arm64"])("give what WebAssembly gives, on %s", (name) => {
    const { install, run } = simulate({ name, registers: 3 });
    const wrong = [];
    for (const op of numeric) {
      const code = install(applying(op));
      for (const a of samples[op.inputs[0]]) {
        for (const b of samples[op.inputs[1]] ?? [0n]) {
          const [got, expected] = [() => run(code, a, b), () => reference[op.name](a, b)].map((f) => outcome(op, f));
          if (got !== expected) wrong.push(`${op.name}(${a}, ${b}) = ${got}, not ${expected}`);
        }
      }
    }
    expect(numeric.length).toBeGreaterThan(95);
    expect(wrong).toEqual([]);
  });

  test.each(["x86-64", "x86-32"])("library calls work on %s", (name) => {
    const { install, run } = simulate({ name });
    expect(doubleOf(run(install(applying(ops.f64_rem)), bitsOf(-7.5), bitsOf(2)))).toBe(-1.5);
    expect(doubleOf(run(install(applying(ops.f64_cos)), bitsOf(1)))).toBe(Math.cos(1));
  });

  test("loads and stores have their width and sign, at any alignment", () => {
    const { install, run, get, set } = simulate();
    const pattern = 0x7ff4858687888990n;
    for (const { name, bytes, result, inputs } of withoutF32.filter((op) => op.bytes > 0)) {
      const isLoad = result !== "void";
      const type = isLoad ? result : inputs[1];
      const body = isLoad ? `r = ${name} p offset=2\nreturn r` : `${name} p, v offset=2\nreturn v`;
      const parameters = `p: i32 = parameter\nv: ${type} = parameter index=1`;
      const code = install(`function f(i32, ${type}) -> ${type} {\nentry:\n${parameters}\n${body}\n}`);
      set(4099, isLoad ? pattern : 0);
      const returned = run(code, 4097, pattern);
      const width = type === "i32" && isLoad ? 32 : 64;
      const expected = (name.endsWith("_s") ? BigInt.asIntN : BigInt.asUintN)(8 * bytes, pattern);
      expect(BigInt.asIntN(width, isLoad ? returned : get(4099)), name).toBe(BigInt.asIntN(width, expected));
      expect(() => run(code, -1, 0)).toThrow("memory access out of bounds at 0x100000001 in f");
    }
  });

  test.each([
    ["f32_add", applying(ops.f32_add)],
    ["memory_size", "function f() {\nentry:\nv = memory_size\nreturn\n}"],
    ["call_indirect", "function f() {\nentry:\nv: i32 = call_indirect 1\nreturn\n}"],
    ["more than one result", "function f() -> i32, i32 {\nentry:\nreturn 1, 2\n}"],
  ])("%s is refused by name", (what, text) => {
    expect(() => simulate().install(text)).toThrow(`the simulated machine does not support ${what}, in f`);
  });
});
