/** Random code that is rich in selection's patterns, run on each machine and compared with a direct evaluation. */

import { expect, test } from "vitest";
import { ops } from "../../jit/ir/ops.ts";
import { treeScan } from "../../jit/regalloc/allocators/tree-scan/tree-scan.ts";
import { createNativeTarget } from "../../targets/native/target.ts";
import { nativeMachine } from "../../targets/native/x64/machine.ts";
import { seededRandom } from "../../vm/random.ts";
import { describeNative } from "./native/helpers.ts";
import { addresses, simulate } from "./sim/helpers.ts";
import { createRig } from "./wasm/helpers.ts";

const RUNS = Number(process.env.FORM_RUNS ?? 60);
const DATA = 8192;
const BINARY = ["add", "add", "sub", "mul", "and", "or", "xor", "shl", "shr_s", "lt_s", "ge_u", "eq"];
const CHECKED = { add: (a, b) => a + b, sub: (a, b) => a - b, mul: (a, b) => a * b };
const CONSTANTS = [0, 1, 2, 3, 8, 255, -1, 70000, 2 ** 31 - 1, -(2 ** 31)];

/** Gives the function's text, and what it returns or the exit that it takes with its frame state. */
function generate(seed) {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const memory = new Int32Array(8);
  const lines = ["x: i32 = parameter", "y: i32 = parameter index=1", "base: i32 = parameter index=2"];
  const values = [
    { name: "x", is: 12345 },
    { name: "y", is: -77 },
  ];
  let exit = null;
  const constant = (is) => ({ name: String(is), is });
  const define = (text, is) => ({ name: `t${lines.push(`t${lines.length + 1}: i32 = ${text}`)}`, is });
  const apply = (name, a, b) => define(`i32_${name} ${a.name}, ${b.name}`, ops[`i32_${name}`].compute(a.is, b.is));
  function address(depth) {
    const index = apply("and", operand(depth), constant(7));
    return { name: apply("add", apply("shl", index, constant(2)), { name: "base" }).name, is: index.is };
  }
  function operand(depth) {
    const kind =
      depth === 0 ? pick(["value", "value", "constant"]) : pick(["value", "binary", "binary", "load", "other"]);
    if (kind === "value") return pick(values);
    if (kind === "constant") return constant(pick(CONSTANTS));
    if (kind === "load") {
      const at = address(depth - 1);
      return define(`i32_load ${at.name}`, memory[at.is]);
    }
    const [a, b] = [operand(depth - 1), operand(depth - 1)];
    if (kind === "binary") return apply(pick(BINARY), a, b);
    if (random() < 0.5) {
      const wide = `t${lines.push(`t${lines.length + 1} = i64_extend_i32_s ${a.name}`)}`;
      return apply("xor", define(`i32_wrap_i64 ${wide}`, a.is), b);
    }
    const condition = operand(depth - 1);
    return define(`select ${a.name}, ${b.name}, ${condition.name}`, condition.is ? a.is : b.is);
  }
  function exitUnless(holds, state) {
    if (!holds) exit ??= { exit: lines.length, state: state.map(({ is }) => is) };
    return `${state.map(({ name }) => name).join(", ")} exit=${lines.length}`;
  }
  for (let step = 0; step < 12; step++) {
    const kind = pick(["value", "value", "store", "guard", "checked"]);
    const value = operand(2);
    if (kind === "value") values.push(apply("add", value, pick(values)));
    if (kind === "store") {
      const at = address(0);
      lines.push(`i32_store ${at.name}, ${value.name}`);
      memory[at.is] = value.is;
    } else if (kind === "guard") {
      const holds = random() < 0.95;
      lines.push(
        `${(value.is !== 0) === holds ? "guard" : "guard_not"} ${value.name}, ${exitUnless(holds, [pick(values)])}`,
      );
    } else if (kind === "checked") {
      const [name, first] = [pick(Object.keys(CHECKED)), pick(values)];
      const exact = CHECKED[name](first.is, value.is);
      const state = exitUnless(exact === (exact | 0), [first, pick(values)]);
      values.push(define(`i32_${name}_checked ${first.name}, ${value.name}, ${state}`, exact | 0));
    }
  }
  const result = values.reduce((sum, value) => apply("xor", sum, value));
  const text = `function f(i32, i32, i32) -> i32 {\nentry:\n${lines.join("\n")}\nreturn ${result.name}\n}`;
  return { text, expected: exit ?? result.is };
}

function compareOn(create) {
  const { host, install, run } = create();
  let exits = 0;
  for (let seed = 1; seed <= RUNS; seed++) {
    const { text, expected } = generate(seed);
    const words = new Int32Array(host.memory.buffer).fill(0, DATA / 4, DATA / 4 + 8);
    let taken = null;
    host.exit = (exit) => {
      exits++;
      taken = { exit, state: Array.from(expected.state ?? [], (_, i) => words[addresses.exitValues / 4 + 2 * i]) };
    };
    const result = Number(BigInt.asIntN(32, run(install(text), 12345, -77, DATA)));
    expect(taken ?? result, text).toEqual(expected);
  }
  expect(exits).toBeGreaterThan(0);
  expect(exits).toBeLessThan(RUNS);
}

test.each([
  ["x86-64", () => simulate({ name: "x86-64", registers: 3 })],
  ["x86-32", () => simulate({ name: "x86-32", allocator: treeScan })],
  ["arm64", () => simulate({ name: "arm64", registers: 3, allocator: treeScan })],
  ["wasm, simulated", () => simulate({ name: "wasm", registers: 3 })],
  ["wasm", () => createRig({ registers: 3, allocator: treeScan })],
])("the forms of %s compute what their nodes do", { timeout: 100 * RUNS }, (_, create) => compareOn(create));

// Only here is a checked operation really done first, and undone by its exit.
describeNative("on the processor", () => {
  test.each([3, 32])("they do too, with %i registers", { timeout: 100 * RUNS }, (registers) => {
    compareOn(() =>
      simulate({ createTarget: createNativeTarget, whole: nativeMachine(), registers, allocator: treeScan }),
    );
  });
});
