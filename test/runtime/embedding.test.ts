import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { built, node } from "../cli/helpers.ts";
import { library } from "../run.ts";

const { createRuntime, RuntimeError } = library;

const PROGRAM = `
  class Point {
    init(x) { this.x = x; }
    plus(n) { return this.x + n; }
    self() { return this; }
  }
  fun same(x) { return x; }
  fun churn() { for (var i = 0; i < 300; i = i + 1) list(5000, i); }
  fun sum(f, n) { var s = 0; for (var i = 0; i < n; i = i + 1) s = s + f(i, 1); return s; }`;

describe.each([
  { tier: "interpreter" },
  { tier: "auto" },
  { tier: "eager", stress: ["gc"] },
  { tier: "eager", target: "sim" },
])("with %j", (options) => {
  const create = () => {
    const runtime = createRuntime({ budget: "none", verify: true, ...options });
    runtime.run(PROGRAM);
    return runtime;
  };

  test("a callback gets every argument, and stays in compiled code", () => {
    const runtime = create();
    expect(runtime.call("sum", (i, one) => i + one, 5000)).toBe((5000 * 5001) / 2);
    expect(runtime.stats().deopts).toBeLessThan(3);
    expect(runtime.call("sum", () => 2, 100)).toBe(200);
    expect(runtime.call("sum", (...all) => all.length + runtime.call("same", 1), 100)).toBe(300);
  });

  test("a first callback may change a global that compiled code took for a constant", () => {
    const runtime = create();
    runtime.run(`var k = 1; fun none(i) {}
      fun total(f) { var s = 0; for (var i = 0; i < 4000; i = i + 1) { f(i); s = s + k; } return s; }
      total(none); total(none);`);
    expect(runtime.call("total", (i) => (i === 3000 ? runtime.setGlobal("k", 2) : null))).toBe(5000);
  });

  test("what a callback throws is a run-time error with that cause", () => {
    const cause = new Error("no");
    const refuse = () => {
      throw cause;
    };
    expect(() => create().call("sum", refuse, 1)).toThrow(
      expect.objectContaining({ name: "RuntimeError", message: "refuse() failed: no", cause }),
    );
  });

  test("plain objects and typed arrays are copied, with their cycles", () => {
    const runtime = create();
    const many = Object.fromEntries(Array.from({ length: 80 }, (_, i) => [`f${i}`, `v${i}`]));
    const shared = Object.assign(Object.create(null), { twice: (x) => 2 * x });
    const value = { bytes: Uint8Array.of(0, 7, 255).subarray(1), pair: [shared, shared], many };
    value.me = value;
    runtime.setGlobal("v", value);
    runtime.run(
      "churn(); var r = [v.bytes, v.me == v, v.pair[0] == v.pair[1], v.pair[0].twice(4), v.many.f79, str(v)];",
    );
    expect(runtime.getGlobal("r")).toEqual([[7, 255], true, true, 8, "v79", "Object instance"]);
    expect(runtime.call("same", many).keys()).toEqual(Object.keys(many));
    const nan = new Float64Array(BigUint64Array.of(0xffff_0000_0000_0010n).buffer);
    expect(runtime.call("same", nan)).toEqual([Number.NaN]);
  });

  test("a handle reads and writes fields, and calls methods", () => {
    const runtime = create();
    const point = runtime.call("Point", 1);
    point.set("x", 5);
    point.set("tags", ["a"]);
    point.set("half", (n) => n / 2);
    runtime.call("churn");
    expect([point.get("x"), point.get("tags"), point.get("none"), point.keys()]).toEqual([
      5,
      ["a"],
      undefined,
      ["x", "tags", "half"],
    ]);
    expect([point.call("plus", 2), point.call("half", 8), runtime.call(point.get("plus"), 1)]).toEqual([7, 4, 6]);
    expect(() => point.call("none")).toThrow(RuntimeError);
    expect(() => runtime.getGlobal("same").get("x")).toThrow("<fn same> is not an instance");
  });

  test("compiled code sees a field that a callback sets", () => {
    const runtime = create();
    runtime.run(
      "fun watch(p, f) { var s = 0; for (var i = 0; i < 4000; i = i + 1) { s = s + p.x; f(p, i); } return s; }",
    );
    expect(runtime.call("watch", runtime.call("Point", 0), (p, i) => p.set("x", i + 1))).toBe((3999 * 4000) / 2);
  });

  test("one object has one handle, also after it has moved", () => {
    const runtime = create();
    const points = Array.from({ length: 50 }, (_, i) => runtime.call("Point", i));
    runtime.call("churn");
    expect(new Set(points).size).toBe(50);
    expect(points.filter((point) => point.call("self") !== point)).toEqual([]);
    for (const name of ["same", "Point", "len"]) expect(runtime.getGlobal(name)).toBe(runtime.getGlobal(name));
  });
});

test.each([
  [new Map(), "an instance of Map"],
  [{ inner: [new Date(0)] }, "an instance of Date"],
  [new BigInt64Array(1), "an instance of BigInt64Array"],
  [1n, "a value of type bigint"],
])("%o is refused by name, and the global keeps its value", (value, kind) => {
  const runtime = createRuntime();
  runtime.setGlobal("v", 1);
  expect(() => runtime.setGlobal("v", value)).toThrow(kind);
  expect(runtime.getGlobal("v")).toBe(1);
});

test("a getter cannot use the runtime in the middle of a conversion", () => {
  const runtime = createRuntime();
  const value = Object.defineProperty({}, "x", { enumerable: true, get: () => runtime.run("1;") });
  expect(() => runtime.setGlobal("v", value)).toThrow("A getter may not use the runtime");
});

test("callbacks that are no longer mentioned are released, and the others are not", () => {
  const input = `import { createRuntime } from "${pathToFileURL(built("index.js"))}";
    const runtime = createRuntime();
    runtime.run("fun apply(f) { return f(); } fun same(x) { return x; }");
    runtime.setGlobal("inGlobal", () => "global");
    runtime.setGlobal("inHeap", { list: [() => "heap"] });
    const handle = runtime.call("same", () => "handle");
    const pass = (i) => {
      const callback = () => i;
      if (runtime.call("apply", callback) !== i) throw new Error("The wrong callback ran.");
      return new WeakRef(callback);
    };
    const passed = Array.from({ length: 5000 }, (_, i) => pass(i));
    await new Promise(setImmediate);
    gc();
    runtime.run("print [inGlobal(), inHeap.list[0]()];");
    console.log(runtime.call(handle), passed.filter((it) => it.deref()).length < 1000);`;
  expect(node(["--expose-gc", "--input-type=module"], { input }).stdout).toBe("[global, heap]\nhandle true\n");
});
