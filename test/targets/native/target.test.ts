import { expect, onTestFinished, test, vi } from "vitest";
import { bundledPrograms } from "../../../lab/programs.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";
import { builtRegalloc, library, run, runBundled } from "../../run.ts";
import { describeNative } from "./helpers.ts";

const NATIVE = { target: "native", tier: "eager", verify: true };

/** Requires the interpreter's output and error, from compiled code. */
function compare(source, options) {
  const result = run(source, { ...NATIVE, ...options });
  expect(result.text).toBe(run(source, { ...options, tier: "interpreter" }).text);
  expect(result.compiles.length).toBeGreaterThan(1);
  return result;
}

describeNative("the native target", () => {
  // `npm run check:native` gives every allocator all of them, and the public Lox suite.
  test.each(bundledPrograms().map((program, index) => ({ program, registers: [3, 4, 6, undefined][index % 4] })))(
    "runs $program.name under stress with $registers registers",
    ({ program, registers }) => {
      const options = { target: "native", budget: "none", registers, stress: ["deopt", "gc"] };
      const { text, compiles } = runBundled(program, options);
      expect(text).toBe(program.expected("small"));
      expect(compiles.length).toBeGreaterThan(0);
    },
  );

  test("gives the interpreter's bits for library functions and remainders", () => {
    compare(`
      fun show(x, y) { print [sin(x), cos(x), exp(y), log(x), pow(x, y), x % y, y % x]; }
      var odd = [0, -0, 1, -1, 0.5, 7, -7, 3, 1/0, -1/0, 0/0, pow(2, 53), pow(2, 63), pow(10, 300)];
      for (var i = 0; i < len(odd); i = i + 1) for (var j = 0; j < len(odd); j = j + 1) show(odd[i], odd[j]);
      for (var i = 1; i < 2000; i = i + 1) show(i * 1.37, i / 91);`);
  });

  test("takes remainders by powers of two and by other constants", () => {
    compare(
      `fun f(n) { return [n % 2, n % 64, n % 1073741824, n % 26]; }
      for (var k = 0; k < 3000; k = k + 1) f(k);
      print [f(63), f(64), f(2147483647), f(-64)];`,
      { tier: "auto", budget: "none", disable: ["inline"] },
    );
  });

  test("optimizes a method sooner than the simulated machine does", () => {
    const source =
      "fun f(n) { for (var i = 0; i < n; i = i + 1) n = n + 0; } for (var k = 0; k < 60; k = k + 1) f(30);";
    const compilesOn = (target) => run(source, { target, budget: "none" }).compiles.length;
    expect([compilesOn("native"), compilesOn("sim")]).toEqual([1, 0]);
  });

  test("exits with the inputs of an operation that overflowed", () => {
    const { deopts } = compare(
      `fun sums(step) { var a = 1; for (var i = 0; i < 40; i = i + 1) a = a + step; return a; }
      fun doubles(n) { var a = 1; for (var i = 0; i < n; i = i + 1) a = a + a; return a; }
      fun falls(step) { var a = 1; for (var i = 0; i < 40; i = i + 1) a = a - step; return a; }
      fun powers(n) { var a = 1; for (var i = 0; i < n; i = i + 1) a = a * 3; return a; }
      for (var k = 0; k < 3000; k = k + 1) sums(k) + doubles(9) + falls(k) + powers(9);
      print [sums(100000000), doubles(40), falls(100000000), powers(30)];`,
      { tier: "auto", budget: "none" },
    );
    expect(deopts.length).toBeGreaterThan(0);
  });

  test.each([3, 6, undefined])("keeps references in registers and slots across collections, with %s", (registers) => {
    const { stats } = compare(
      `fun build(n, a, b, c, d, e, f, g, h, i) {
        var own = [n, a];
        if (n == 0) return [a, b, c, d, e, f, g, h, i];
        var rest = build(n - 1, b, c, d, e, f, g, h, i, own);
        return [own[0], len(rest), a, e];
      }
      for (var k = 0; k < 300; k = k + 1) print build(k % 12, [1], "b", [3], 4, [5], 6, [7], 8, [9]);`,
      { registers, stress: ["gc", "deopt"] },
    );
    expect(stats.collections.minor).toBeGreaterThan(10);
  });

  test.each(["native", "sim"])("collects and exits on both sides of a shrink-wrapped save, on %s", (target) => {
    const { stats, deopts } = compare(
      `fun tree(n, kept) {
        if (n == 0) return [n, kept];
        var left = tree(n - 1, [n]);
        var right = tree(n - 1, left);
        var last = tree(0, right);
        return [left[0] + right[0] + 1, len(kept) + len(last) + len(left)];
      }
      for (var k = 0; k < 300; k = k + 1) print tree(k % 6, [k]);`,
      { target, tier: "auto", budget: "none", registers: 8, stress: ["gc", "deopt"] },
    );
    expect(Math.min(stats.collections.minor, deopts.length)).toBeGreaterThan(3);
  });

  test("reports errors with their traces, and overflows at the same call", () => {
    compare("fun f(n) { if (n == 0) return -nil; return f(n - 1) + 1; }\nfun g() { return f(5); }\ng();");
    compare("var depth = 0; fun f() { depth = depth + 1; if (depth % 50000 == 0) print depth; f(); } f();");
  });

  test("stops at the time limit, and then runs on", () => {
    // The limit also covers the second run and its compile. So time passes only when the clock is read.
    let time = 0;
    const now = vi.spyOn(performance, "now").mockImplementation(() => time++);
    onTestFinished(() => now.mockRestore());
    const [lines, events] = [[], []];
    const observers = { write: (text) => lines.push(text), onEvent: ({ type, method }) => events.push([type, method]) };
    const runtime = library.createRuntime({ ...NATIVE, timeLimit: 1000, ...observers });
    expect(() => runtime.run("fun f() { while (true) {} } f();")).toThrow(/time limit/i);
    expect(events).toContainEqual(["compile", "f"]);
    runtime.run("print 1;");
    expect(lines).toEqual(["1\n"]);
  });

  test("lets a host function run another runtime", () => {
    const [outer, inner] = [library.createRuntime(NATIVE), library.createRuntime(NATIVE)];
    inner.run("fun twice(x) { if (x == 7) return nil.field; return 2 * x; }");
    outer.defineNative("ask", 1, (x) => {
      try {
        return inner.call("twice", x);
      } catch {
        return 1000;
      }
    });
    outer.run("fun sum(n) { if (n == 0) return 0; return ask(n) + sum(n - 1); }");
    expect(outer.call("sum", 10)).toBe(2 * 55 - 14 + 1000);
  });

  test("never runs a user's wrong allocation", () => {
    const { allocatorNamed, runAllocator } = builtRegalloc;
    const allocate = (input, machine) => ({
      ...runAllocator(input, { machine, allocator: allocatorNamed("spill-all") }),
      moves: [],
    });
    const options = { target: "native", tier: "eager", allocator: { name: "forgetful", allocate } };
    expect(() => run("fun f(a, b) { return a + b; } print f(1, 2);", options)).toThrow(builtRegalloc.AllocationError);
  });

  test("gives allocators none of the registers that it reserves, and takes no other machine", () => {
    const { allocatorNamed, runAllocator } = builtRegalloc;
    let names = [];
    const allocate = (input, machine) => {
      names = machine.classes.flatMap(({ registers }) => registers);
      return runAllocator(input, { machine, allocator: allocatorNamed("tree-scan") });
    };
    run("print 1;", { ...NATIVE, machine: "x86-64", allocator: { name: "spy", allocate } });
    expect(names).toHaveLength(28);
    expect(names.filter((name) => ["rsp", "r11", "r15", "xmm15"].includes(name))).toEqual([]);
    expect(() => run("print 1;", { ...NATIVE, machine: "arm64" })).toThrow("arm64 needs the target sim");
  });

  test("runs from the command line, from the cached scripts and from the modules", () => {
    const cwd = folderWith({ "p.lox": "var n = 0; while (n < 100000) n = n + 1; print n;" });
    for (const more of [[], ["--allocator", "linear-scan", "--registers", "4"]]) {
      const result = spillway(["run", "p.lox", "--target", "native", "--trace", ...more], { cwd });
      expect(result).toMatchObject({ status: 0, stdout: "100000\n", stderr: expect.stringMatching(/^compile script/) });
    }
  });
});
