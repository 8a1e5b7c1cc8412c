import { describe, expect, test } from "vitest";
import { addresses, createRig, disassemble, linearScan, STACK, spillAll } from "./helpers.ts";

const method = (name, body) => `function ${name}(pointer, tagged) -> tagged {
  entry:
    self: pointer = parameter
    x: tagged = parameter index=1
    ${body}
  }`;
const adds = (amount) => method("adds", `y: tagged = i64_add x, i64(${amount})\nreturn y`);
const numbered = (count, line) => Array.from({ length: count }, (_, i) => line(i));

function declare(target, count) {
  for (let id = 0; id < count; id++) target.declareMethod(id, 1);
}

describe.each([
  { allocator: linearScan, registers: 32 },
  { allocator: linearScan, registers: 3 },
  { allocator: spillAll, registers: 3 },
])("under $allocator.name with $registers registers", (settings) => {
  test("calls follow links, also from code that has itself been unlinked", () => {
    const { host, target, install, run, word, setWord } = createRig(settings);
    declare(target, 2);
    host.interpret = (id) => setWord(addresses.result, word(addresses.arguments + 8) + BigInt(1000 * id));
    const known = install(method("known", "y: tagged = call self, x function=1\nreturn y"), 0);
    const dynamic = install(method("dynamic", "id = i32_wrap_i64 x\ny: tagged = call_dynamic id, self, x\nreturn y"));
    const both = () => [run(known, 0, 1), run(dynamic, 0, 1)];
    target.link(0, known);
    expect(both()).toEqual([1001n, 1001n]);
    target.link(1, install(adds(10), 1));
    expect(both()).toEqual([11n, 11n]);
    target.link(1, undefined);
    expect(both()).toEqual([1001n, 1001n]);
    target.link(1, install(adds(20), 1));
    target.link(0, undefined);
    target.link(1, install(adds(30), 1));
    expect(both()).toEqual([31n, 31n]);
    for (let id = 2; id <= 5000; id++) target.declareMethod(id, 1);
    expect(run(dynamic, 0, 5000)).toBe(5005000n);
  });

  test("a collection finds and moves the references of every frame, in calls and in allocations", () => {
    const { host, target, install, run, view, word, setWord } = createRig(settings);
    declare(target, 2);
    const outer = method(
      "outer",
      `y: tagged = call self, x function=1 site=7
      wide = i64_extend_i32_u self
      sum = i64_add y, wide
      all: tagged = i64_add sum, x
      return all`,
    );
    const inner = method(
      "inner",
      `call_runtime helper=5 site=8
      fresh = allocate bytes=16 site=9
      i32_store fresh, self
      i64_store fresh, x offset=8
      return tagged(0)`,
    );
    const seen = [];
    const collect = (what, stackTop) => {
      seen.push([what, target.sites(STACK, stackTop)]);
      host.memory.grow(1);
      target.visitRoots(STACK, stackTop, {
        tagged: (address) => setWord(address, word(address) + 1000n),
        pointer: (address) => view().setInt32(address, view().getInt32(address, true) + 8, true),
      });
      return 4096;
    };
    host.callRuntime = collect;
    host.allocate = collect;
    target.link(1, install(inner, 1));
    const code = install(outer, 0);
    view().setInt32(addresses.heapTop, 8192, true);
    view().setInt32(addresses.heapLimit, 8208, true);

    expect(run(code, 64, 1)).toBe(72n + 1001n);
    expect([word(8192), word(8200), view().getInt32(addresses.heapTop, true)]).toEqual([72n, 1001n, 8208]);
    expect(run(code, 64, 1)).toBe(80n + 2001n);
    expect([word(4096), word(4104)]).toEqual([80n, 2001n]);
    expect(seen).toEqual([
      [5, [7, 8]],
      [5, [7, 8]],
      [16, [7, 9]],
    ]);
  });

  test.each([3, 1100])("an exit hands over a state of %i values and returns the host's result", (count) => {
    const { host, install, run, view, word, setWord } = createRig(settings);
    const code = install(
      method(
        "exits",
        `f = f64_convert_i64_s x
        low = i32_wrap_i64 x
        ${numbered(count, (i) => `s${i} = i64_add x, i64(${i})`).join("\n")}
        small = i32_lt_s low, 10
        guard small, f, 7, self, x, x, ${numbered(count, (i) => `s${i}`)} exit=1
        guard_not low, low exit=2
        exit exit=3`,
      ),
    );
    host.exit = (exit, frame) => setWord(addresses.result, exit + frame - STACK);
    const at = (index) => addresses.exitValues + 8 * index;
    expect(run(code, 64, 20)).toBe(1n);
    expect([view().getFloat64(at(0), true), view().getInt32(at(2), true)]).toEqual([20, 64]);
    expect(numbered(count + 2, (i) => word(at(3 + i)))).toEqual([20n, 20n, ...numbered(count, (i) => BigInt(20 + i))]);
    expect([run(code, 0, 5), view().getInt32(at(0), true), run(code, 0, 0)]).toEqual([2n, 5, 3n]);
  });

  test.each([0, 90])("a stack of 500 KB bounds the host's, with %i values live across the call", (count) => {
    const { host, target, install, run, setWord } = createRig(settings);
    declare(target, 1);
    const limit = STACK + 500_000;
    const code = install(
      method(
        "endless",
        `check_stack ${limit}
        ${numbered(count, (i) => `d${i} = ${["i64", "f64"][i % 2]}_load self offset=${8 * i}`).join("\n")}
        y: tagged = call self, x function=0
        ${numbered(count, (i) => `${["i64", "f64"][i % 2]}_store self, d${i} offset=${8 * i}`).join("\n")}
        return y`,
      ),
      0,
    );
    host.exit = (_, frame) => setWord(addresses.result, frame);
    expect(Number(run(code, 2048, 0))).toBe(STACK + code.frameBytes * Math.floor(500_000 / code.frameBytes));
  });
});

test("the stack's limit is unsigned, and a frame has its minimum size", () => {
  const { host, install, run, setWord } = createRig();
  host.exit = () => setWord(addresses.result, -1);
  const code = install(method("checks", "limit = i32_wrap_i64 x\ncheck_stack limit\nreturn tagged(1)"), 0, 4096);
  expect([STACK + 4095, STACK + 4096, 2 ** 31].map((limit) => run(code, 0, limit))).toEqual([-1n, 1n, 1n]);
});

test("profilers and stack traces know compiled code by its method's name", () => {
  const { host, install, run } = createRig();
  let stack = "";
  host.callRuntime = () => {
    stack = new Error().stack;
  };
  run(install(method('"fläche@12"', "call_runtime\nreturn x")), 0, 0);
  expect(stack).toMatch(/at fläche@12 \(wasm:/);
});

test("back-edge checks exit ever more rarely, and from the outer loop unless the inner one is long", () => {
  const { host, install, run, view, setWord } = createRig();
  const text = method(
    "nested",
    `trips = i32_wrap_i64 x
      jump -> outer
    outer:
      total: i32 = phi entry: 0, latch: sum
      poll total exit=1 depth=1
      jump -> inner
    inner:
      i: i32 = phi outer: 0, inner: next
      poll i exit=2 depth=2
      next = i32_add i, 1
      more = i32_lt_u next, trips
      branch more -> inner, latch
    latch:
      sum = i32_add total, next
      jump -> outer`,
  );
  host.exit = (exit) => setWord(addresses.result, exit);
  const leave = (code, trips) => [run(code, 0, trips), view().getInt32(addresses.exitValues, true)];
  const code = install(text);
  const [[firstExit, first], [secondExit, second]] = [leave(code, 1000), leave(code, 1000)];
  expect([firstExit, secondExit]).toEqual([1n, 1n]);
  expect(second / first).toBeCloseTo(2, 1);
  const [innerExit, held] = leave(install(text), -1);
  expect(innerExit).toBe(2n);
  expect(held).toBeGreaterThan(3 * first);
  // Any iteration may be long if the inner loop has no check.
  expect(leave(install(text.replace("poll i exit=2 depth=2", "")), 1000)).toEqual([1n, 2000]);
});

test("library calls give what JavaScript does", () => {
  const { install, view } = createRig();
  const apply = (operation, a, b) => {
    view().setFloat64(addresses.arguments, a, true);
    view().setFloat64(addresses.arguments + 8, b, true);
    operation.enter(STACK);
    return view().getFloat64(addresses.result, true);
  };
  const [remainder, power, sine] = ["f64_rem a, b", "f64_pow a, b", "f64_sin a"].map((operation) =>
    install(`function f(f64, f64) -> f64 {
      b0:
        a: f64 = parameter
        b: f64 = parameter index=1
        c = ${operation}
        return c
      }`),
  );
  const numbers = [0, -0, 1, -1, 3, -6, 0.5, 7.25, 2 ** 31, 2 ** 53 + 2, 2 ** 63 - 1024, 2 ** 63, 1e300, Infinity, NaN];
  for (const a of numbers) {
    expect(apply(sine, a, 0)).toBe(Math.sin(a));
    expect(numbers.map((b) => apply(remainder, a, b))).toEqual(numbers.map((b) => a % b));
    expect(numbers.map((b) => apply(power, a, b))).toEqual(numbers.map((b) => a ** b));
  }
});

test("the module names its function for profilers", () => {
  expect(disassemble(createRig().install(adds(1)).binary)).toContain("(func $adds");
});
