import { expect, test } from "vitest";
import { allOps } from "../../../jit/ir/ops.ts";
import { describeNative } from "../../targets/native/helpers.ts";
import { randomModuleText } from "../wasm/random-function.ts";
import { inEngine, native, outcome } from "./helpers.ts";

const FLOATS = [
  0,
  -0,
  1.5,
  -0.5,
  -1,
  2.5,
  2 ** 31,
  -(2 ** 31) - 1,
  2 ** 32,
  2 ** 63,
  -(2 ** 63),
  2 ** 64,
  NaN,
  -Infinity,
];
const VALUES = {
  i32: [0, 1, -1, 2, 3, 7, -9, 32, 200, 0x12345678, 0x7fffffff, -0x80000000],
  i64: [
    0n,
    1n,
    -1n,
    3n,
    65n,
    -(2n ** 31n),
    2n ** 31n,
    2n ** 32n + 5n,
    2n ** 63n - 1n,
    -(2n ** 63n),
    -(2n ** 63n) + 1025n,
  ],
  f32: FLOATS,
  f64: FLOATS,
};

const SETUPS = [{}, { allocator: "spill-all" }, { allocator: "linear-scan", registers: 3 }];
/** `.ci/run` sets it. Otherwise each operation gets one of the setups, and every third shape. */
const IS_THOROUGH = process.env.SPILLWAY_THOROUGH !== undefined;

const numeric = allOps.filter(({ name, opcode, bytes }) => /^[if]\d\d_/.test(name) && opcode && bytes === 0);
const literal = (type, value) =>
  `(${type}.const ${Object.is(value, -0) ? "-0" : String(value).replace("NaN", "nan").replace("Infinity", "inf")})`;

/** The ways in which selection may find an input: as a value, a load that it can fold, a truncation, or a shift. */
function shapesOf(type, index) {
  const value = `(local.get ${index})`;
  const loaded = `(${type}.load offset=${8 * index} (i32.add (global.get $base) (i32.shl (global.get $base) (i32.const 2))))`;
  const dirty = `(i32.wrap_i64 (i64.or (i64.extend_i32_u ${value}) (i64.const 0x7700000000)))`;
  const shifted = `(${type}.shl ${value} (${type}.const ${index + 1}))`;
  return [value, loaded, ...(type === "i32" ? [dirty] : []), ...(type[0] === "i" ? [shifted] : [])];
}

/** An `i32` is also tested, and used as an address, which shows whether its register's upper half is zero. */
function usesOf({ result }, expression) {
  if (result !== "i32") return [[result, expression]];
  return [
    [
      "i32",
      `(local.set $r ${expression}) (if (i32.lt_u (local.get $r) (i32.const 9)) (then (drop (i32.load (local.get $r))))) (local.get $r)`,
    ],
    ["i32", `(if (result i32) ${expression} (then (i32.const 5)) (else (i32.const 6)))`],
    ["f64", `(select (f64.const 1.5) (f64.const 2) ${expression})`],
    ["i64", `(select (i64.const -1) (i64.const 2) ${expression})`],
  ].slice(0, /eq|ne$|[lg][te]|and/.test(expression.split(" ")[0]) ? 4 : 1);
}

function moduleFor(op) {
  const { inputs } = op;
  const [first, second = [""]] = inputs.map(shapesOf);
  const constants = (index) => VALUES[inputs[index]].map((value) => literal(inputs[index], value));
  const pairs = first.flatMap((a) => second.map((b) => `${a} ${b}`));
  if (inputs.length === 2) {
    pairs.push(
      `${first[0]} ${first[0]}`,
      ...constants(0)
        .slice(-3)
        .map((a) => `${a} ${second[0]}`),
    );
    pairs.push(...constants(1).map((b, index) => `${first[index % first.length]} ${b}`));
  }
  const stores = inputs.map((type, index) => `(${type}.store offset=${8 * index} (i32.const 40) (local.get ${index}))`);
  const chosen = pairs.filter((_, index) => IS_THOROUGH || (index + op.index) % 3 === 0 || pairs.length < 5);
  const bodies = chosen.flatMap((pair) => usesOf(op, `(${op.name.replace("_", ".")} ${pair})`));
  // Every other function keeps its inputs alive, so that the result cannot overwrite them.
  const functions = bodies.map(
    ([type, body], index) => `(func (export "${index}") (param ${inputs.join(" ")})
    (result ${type}) (local $r i32) ${stores.join(" ")} ${body} ${index % 2 === 0 ? "" : stores.join(" ")})`,
  );
  return { bodies, text: `(module (memory 1) (global $base (mut i32) (i32.const 8)) ${functions.join("\n")})` };
}

describeNative("machine code gives V8's results and traps", () => {
  test.each(numeric)("for $name, with each shape of input", async (op) => {
    const { bodies, text } = moduleFor(op);
    const [first, second = [undefined]] = op.inputs.map((type) => VALUES[type]);
    const inputs = first.flatMap((a) => second.map((b) => [a, b]));
    const run = (exports) => bodies.map((_, index) => inputs.map(([a, b]) => outcome(() => exports[index](a, b))));
    const expected = run(await inEngine(text));
    for (const options of IS_THOROUGH ? SETUPS : [SETUPS[op.index % SETUPS.length]]) {
      const wrong = run(await native(text, {}, options)).flatMap((results, index) => {
        const at = results.findIndex((got, i) => !Object.is(got, expected[index][i]));
        return at < 0 ? [] : [[bodies[index][1], inputs[at], expected[index][at], results[at]]];
      });
      expect({ options, wrong: wrong.slice(0, 3) }).toEqual({ options, wrong: [] });
    }
  });

  test.each([3, undefined])("for random control flow, with %s registers", async (registers) => {
    const text = randomModuleText(1, 40);
    const results = (exports) => Object.values(exports).flatMap((f) => VALUES.i32.map((x) => f(x, 8 * x + 8, ~x)));
    expect(results(await native(text, {}, { registers }))).toEqual(results(await inEngine(text)));
  });

  test.each([3, undefined])("for accesses at the edges of memory, with %s registers", async (registers) => {
    const accesses = allOps.filter(({ bytes }) => bytes > 0).reverse();
    const addresses = ["(local.get 0)", "(i32.add (local.get 0) (local.get 0))", "(i32.const 65529)", "(i32.const -1)"];
    const bodies = accesses.flatMap(({ name, inputs: [, type], result }) =>
      addresses.flatMap((address, index) =>
        [0, 3, 0x7fffffff, 0xffffffff].map((offset) => {
          const access = `(${name.replace("_", ".")} offset=${offset} ${address}`;
          if (type === undefined) return `(result ${result}) ${access})`;
          const value = index % 2 === 0 ? `(${type}.const -77)` : `(${type}.load (i32.const 0))`;
          return `(result i64) ${access} ${value}) (i64.load (i32.const 65528))`;
        }),
      ),
    );
    const functions = bodies.map((body, index) => `(func (export "${index}") (param i32) ${body})`);
    const text = `(module (memory 1) (data (i32.const 0) "\\81\\92\\a3\\44\\85\\96\\a7\\48") ${functions.join("\n")})`;
    const probes = [8, 65528, 65532, 65535, 65536, -0x80000000 + 32764, -1];
    const results = (exports) => Object.values(exports).flatMap((f) => probes.map((x) => outcome(() => f(x))));
    expect(results(await native(text, {}, { registers }))).toEqual(results(await inEngine(text)));
  });
});
