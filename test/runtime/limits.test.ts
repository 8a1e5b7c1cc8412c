import { describe, expect, onTestFinished, test, vi } from "vitest";
import { spillAll } from "../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { library, run } from "../run.ts";

const LIMIT_MS = 1000;
const TIME_IS_UP = `Time limit of ${LIMIT_MS} ms exceeded.`;

/** Stops the clock, so that a test counts work and not time. The result moves it past the limit, but only after
 * the reading that follows a native, so that what comes later must notice. */
function stopClock() {
  const now = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => now.mockRestore());
  return () => void now.mockReturnValueOnce(0).mockReturnValue(2 * LIMIT_MS);
}

const longString = 'var s = "a"; for (var i = 0; i < 15; i = i + 1) s = s + s;';

describe.each([
  { tier: "interpreter", target: "wasm" },
  { tier: "baseline", target: "wasm" },
  { tier: "auto", target: "wasm" },
  { tier: "auto", target: "sim" },
  { tier: "eager", target: "wasm" },
  { tier: "eager", target: "sim" },
])("in the tier $tier on $target", (mode) => {
  const create = (options) => library.createRuntime({ ...mode, budget: "none", write() {}, ...options });

  test.each([
    ["a plain loop", "", "", 20_000, 20_000],
    ["comparing long strings", `${longString} var t = s + "b"; s = s + "c";`, "s == t;", 5, 1],
    ["comparing them once hot", `${longString} var t = s + "b"; s = s + "c";`, "s == t;", 20_000, 1],
    ["printing a long string", longString, "print s;", 5, 1],
    ["printing a long list", "var l = list(2000, 1);", "print l;", 5, 1],
    ["making large lists", "", "list(500000, 1);", 5, 5],
    ["a long body", "var x = 1;", "x = x / 3 + 1;".repeat(400), 5, 120],
  ])("the time limit stops %s within a few rounds", (_, setUp, body, roundsInTime, mostRoundsAfter) => {
    const expire = stopClock();
    const runtime = create({ timeLimit: LIMIT_MS });
    runtime.defineNative("expire", 0, expire);
    const loop = `while (true) { ${body} rounds = rounds + 1; if (rounds == ${roundsInTime}) expire(); }`;
    expect(() => runtime.run(`var rounds = 0; ${setUp} ${loop}`)).toThrow(TIME_IS_UP);
    expect(runtime.getGlobal("rounds") - roundsInTime).toBeLessThanOrEqual(mostRoundsAfter);
  });

  test("the time limit stops recursion without a loop, and the next call has its own time", () => {
    const expire = stopClock();
    const runtime = create({ timeLimit: LIMIT_MS });
    runtime.defineNative("expire", 0, expire);
    runtime.run("fun f(n) { if (n == 0) return 1; return f(n - 1) + f(n - 1); }");
    expect(() => runtime.run("f(13); expire(); f(100);")).toThrow(TIME_IS_UP);
    expect(runtime.call("f", 14)).toBe(2 ** 14);
  });

  test("the time limit stops the printing of one endless list", () => {
    const expire = stopClock();
    const runtime = create({ timeLimit: LIMIT_MS });
    runtime.defineNative("expire", 0, expire);
    const source = "var l = []; for (var i = 0; i < 60; i = i + 1) l = [l, l]; expire(); str(l);";
    expect(() => runtime.run(source)).toThrow(TIME_IS_UP);
  });

  test.each([
    ["a native", "slow();"],
    ["a native that catches the limit's error", "attempt(spin);"],
    ["write", "print 1;"],
    ["writeError", "print_error(1);"],
    ["read", "getc();"],
  ])("time spent in %s counts toward the time limit", (_, body) => {
    let time = 0;
    const now = vi.spyOn(performance, "now").mockImplementation(() => time);
    onTestFinished(() => now.mockRestore());
    const slow = () => {
      time += 0.3 * LIMIT_MS;
    };
    const runtime = create({ timeLimit: LIMIT_MS, write: slow, writeError: slow, read: slow });
    runtime.defineNative("slow", 0, slow);
    runtime.defineNative("attempt", 1, (callee) => {
      try {
        runtime.call(callee);
      } catch {}
    });
    const source = `fun spin() { slow(); } var rounds = 0; while (true) { ${body} rounds = rounds + 1; }`;
    expect(() => runtime.run(source)).toThrow(TIME_IS_UP);
    expect(runtime.getGlobal("rounds")).toBe(3);
  });

  test("the heap limit stops each way to fill it, and the runtime goes on", () => {
    const runtime = create({ maxHeap: 1 << 20, timeLimit: 60_000 });
    for (const source of [
      "while (true) kept = [kept, 1, 2, 3, 4, 5, 6, 7];",
      "kept = []; while (true) push(kept, 1);",
      'kept = ""; while (true) kept = kept + "some more";',
      "list(100000000, 0);",
    ]) {
      runtime.setGlobal("kept", null);
      expect(() => runtime.run(source)).toThrow("Out of memory: the heap is limited to 1048576 bytes.");
    }
    runtime.run("var length = len(list(50000, 0));");
    expect(runtime.getGlobal("length")).toBe(50_000);
  });
});

test("the time limit cuts a compile short", () => {
  const expire = stopClock();
  const allocate = (input, machine, budget, options) => {
    expire();
    performance.now();
    budget.charge(1e6);
    return spillAll.allocate(input, machine, budget, options);
  };
  const { text, events } = run("print 1;", {
    tier: "eager",
    timeLimit: LIMIT_MS,
    allocator: { name: "slow", allocate },
  });
  expect(text).toBe(`${TIME_IS_UP}\n[line 1] in script\n`);
  expect(events).toMatchObject([{ type: "overrun", stage: "allocate", outcome: "the time limit ends the run" }]);
});

test("the heap limit covers the shapes of objects that have died", () => {
  const fields = Array.from({ length: 40 }, (_, i) => `r = r * 48271 % 2147483647; if (r % 2 == 0) a.f${i} = 1;`);
  const runtime = library.createRuntime({ tier: "interpreter", maxHeap: 1 << 20 });
  expect(() => runtime.run(`class A {} var r = 1; while (true) { var a = A(); ${fields.join("")} }`)).toThrow(
    "Out of memory",
  );
  runtime.run("var b = A(); b.fresh = 7; var read = b.fresh;");
  expect(runtime.getGlobal("read")).toBe(7);
});

test("a value too long for the host to print is a run-time error", () => {
  const source = 'var s = "a"; for (var i = 0; i < 16; i = i + 1) s = s + s; print list(2049, s);';
  expect(run(source, { tier: "interpreter" }).lines[0]).toBe("A printed value may have at most 134217728 characters.");
});
