import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { machineNamed, machineNames } from "../../jit/machine/machines.ts";
import { spillAll } from "../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { library, run } from "../run.ts";

const { CompileError, compileLox, createRuntime, ExitRequest, encodeModule, Handle, OptionError, RuntimeError } =
  library;

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  return expect.fail("nothing was thrown");
}

describe.each(["interpreter", "auto", "eager"])("in the tier %s", (tier) => {
  const create = (options) => createRuntime({ tier, budget: "none", ...options });

  test("values pass both ways", () => {
    const runtime = create();
    runtime.run("fun same(x) { return x; } class Box { init(v) { this.v = v; } } fun open(box) { return box.v; }");
    for (const value of [1.5, -0, Number.NaN, "añb😀", true, null, [1, ["x", []]]]) {
      expect(runtime.call("same", value)).toEqual(value);
    }
    const box = runtime.call("Box", 7);
    expect(box).toBeInstanceOf(Handle);
    runtime.run("for (var i = 0; i < 2000; i = i + 1) list(1000, i);");
    expect(runtime.call("open", box)).toBe(7);
    expect(runtime.call(runtime.getGlobal("same"), "by handle")).toBe("by handle");
    expect(runtime.getGlobal("missing")).toBeUndefined();
  });

  test("hot code sees a global that the host or a later program changes", () => {
    const runtime = create();
    runtime.run(
      "var k = 1; fun get() { return k; } fun sum() { var s = 0; for (var i = 0; i < 20000; i = i + 1) s = s + get(); return s; }",
    );
    const sums = () => [runtime.call("sum"), runtime.call("sum"), runtime.call("sum")];
    expect(sums()).toEqual([20000, 20000, 20000]);
    runtime.run("k = 2;");
    expect(sums()).toEqual([40000, 40000, 40000]);
    runtime.setGlobal("k", 3);
    expect(sums()).toEqual([60000, 60000, 60000]);
    runtime.setGlobal("k", 4);
    expect(sums()).toEqual([80000, 80000, 80000]);
    runtime.defineNative("get", 0, () => 5);
    expect(sums()).toEqual([100000, 100000, 100000]);
  });

  test("a native may call back, load code and change globals under running code", () => {
    const runtime = create({ stress: ["gc"] });
    runtime.defineNative("poke", 1, (i) => {
      if (i === 9998) runtime.run("fun rate() { return 100; }");
      if (i === 9999) runtime.setGlobal("bonus", 5000);
      return runtime.call("wrap", i);
    });
    runtime.run(`var bonus = 0; fun rate() { return 1; } fun wrap(i) { return [i]; }
      var total = 0; for (var i = 0; i < 10000; i = i + 1) total = total + (poke(i)[0] - i) + rate() + bonus;`);
    expect(runtime.getGlobal("total")).toBe(9998 + 200 + 5000);
  });

  test("it stays usable after each kind of error", () => {
    const runtime = create({ maxHeap: 4 << 20 });
    const cause = new Error("no luck");
    runtime.defineNative("fail", 0, () => {
      throw cause;
    });
    runtime.defineNative("again", 0, () => runtime.call("again"));
    const errorOf = (source) => thrownBy(() => runtime.run(source));
    expect(errorOf("print ;")).toBeInstanceOf(CompileError);
    expect(errorOf("fail();")).toMatchObject({ message: "fail() failed: no luck", cause, trace: [{ line: 1 }] });
    expect(errorOf("again();").message).toBe("Stack overflow.");
    expect(errorOf("exit(3);")).toEqual(new ExitRequest(3));
    expect(errorOf("{ var l = nil; while (true) l = [l, list(100, 0)]; }").message).toMatch(/^Out of memory/);
    expect(errorOf('{ var s = "s"; while (true) s = s + s; }').message).toMatch(/^Out of memory/);
    expect(thrownBy(() => runtime.call("absent"))).toBeInstanceOf(RuntimeError);
    runtime.run("fun fine() { var l = []; for (var i = 0; i < 9000; i = i + 1) push(l, [i]); return len(l); }");
    expect(runtime.call("fine")).toBe(9000);
  });
});

test("two runtimes share nothing", () => {
  const [first, second] = [createRuntime(), createRuntime()];
  first.run("var x = 1; class A {}");
  expect(second.getGlobal("x")).toBeUndefined();
  expect(() => second.setGlobal("a", first.getGlobal("A"))).toThrow("another runtime");
});

test("only a native may use a running runtime", () => {
  const runtime = createRuntime({ tier: "eager", onEvent: () => runtime.run("1;") });
  expect(() => runtime.run("1;")).toThrow("only a native");
});

test("input arrives in pieces, after the output before it", () => {
  const seen = [];
  const pieces = ["a", "", "é"];
  const read = () => {
    seen.push("read");
    return pieces.shift();
  };
  createRuntime({ write: (text) => seen.push(text), read }).run('print "?"; print [getc(), getc(), getc()];');
  expect(seen).toEqual(["?\n", "read", "read", "read", "read", "[97, 233, -1]\n"]);
});

test("a program may be source, a module or bytes", () => {
  const module = compileLox("print 6 * 7;");
  expect([run(module).text, run(encodeModule(module)).text]).toEqual(["42\n", "42\n"]);
});

test("a user's allocator is checked before its code runs", () => {
  const forgetful = { name: "forgetful", allocate: (...args) => ({ ...spillAll.allocate(...args), moves: [] }) };
  expect(thrownBy(() => run("fun f(a) { return a + a; } f(1);", { tier: "eager", allocator: forgetful })).name).toBe(
    "AllocationError",
  );
});

test.each([
  [{ teir: "eager" }, 'unknown option "teir"'],
  [{ tier: "fast" }, 'unknown tier "fast"'],
  [{ allocator: "tree" }, 'no allocator "tree"'],
  [{ allocatorOptions: { bias: true } }, "needs an allocator"],
  [{ stress: "gc" }, "stress must be an array"],
  [{ registers: 2 }, "from 3 up"],
  [{ budget: "5" }, "not a budget"],
  [null, "the options must be an object, not null"],
  [{ write: 1 }, "write must be a function, not the number 1"],
  [{ onEvent: "log" }, 'onEvent must be a function, not the string "log"'],
  [{ verify: "no" }, 'verify must be a boolean, not the string "no"'],
  [{ registers: "4" }, 'registers must be a number, not the string "4"'],
  [{ budget: 5 }, "budget must be a string, not the number 5"],
  [{ seed: 0.5 }, "seed must be a whole number"],
  [{ passes: [1] }, "passes must be an array of strings, not an array with the number 1"],
  [{ machine: 64 }, "machine must be a string or an object"],
  [{ machine: { name: "m" } }, "machine.classes must be an array, not undefined"],
  [{ machine: { name: "m", classes: [{ registers: ["a", "b", "c"] }] } }, "classes[0].callerSaved must be a number"],
  [{ maxHeap: -1 }, "maxHeap must be a number above 0"],
])("the options %j are refused", (options, message) => {
  const error = thrownBy(() => createRuntime(options));
  expect(error).toBeInstanceOf(OptionError);
  expect(error.message).toContain(message);
});

test.each(machineNames)("the machine %s is accepted as an object", (name) => {
  expect(run("print 1;", { tier: "eager", target: "sim", machine: { ...machineNamed(name) } }).text).toBe("1\n");
});

test.each(["interpreter", "eager"])("the version 1 fixture runs in the tier %s", (tier) => {
  const read = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
  expect(run(read("version1.sbc"), { tier, verify: true }).text).toBe(read("version1.expected").toString());
});

test.each([undefined, new ArrayBuffer(8), {}])("%o is no program", (program) => {
  expect(() => createRuntime().run(program)).toThrow("a string, a Uint8Array or a module");
});

test("input ends at null, and a piece that is not a string is refused", () => {
  expect(run("print getc();", { read: () => null }).lines).toEqual(["-1"]);
  expect(() => run("getc();", { read: () => Buffer.from("a") })).toThrow("the result of read must be a string");
});

test("a name that is not a string is refused", () => {
  const runtime = createRuntime();
  runtime.run("class A {} var a = A();");
  const instance = runtime.getGlobal("a");
  for (const use of [
    () => runtime.setGlobal(5, 1),
    () => runtime.defineNative(5, 0, () => 1),
    () => instance.get(5),
    () => instance.set(5, 1),
    () => instance.call(5),
  ]) {
    expect(use).toThrow("A name must be a string, not the number 5.");
  }
});
