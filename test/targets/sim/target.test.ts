import { describe, expect, test } from "vitest";
import { linearScan } from "../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { spillAll } from "../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";
import { addresses, method, STACK, simulate } from "./helpers.ts";

const times = (count, line) => Array.from({ length: count }, (_, i) => line(i));
const adds = (amount) => method("adds", `y: tagged = i64_add x, i64(${amount})\nreturn y`);

const fib = method(
  "fib",
  `small = i64_lt_s x, i64(2)
  branch small -> base, recur
base:
  return x
recur:
  x1: tagged = i64_sub x, i64(1)
  a: tagged = call self, x1 function=0
  x2: tagged = i64_sub x, i64(2)
  b: tagged = call_dynamic 0, self, x2
  sum: tagged = i64_add a, b
  return sum`,
);

/** Six values rotate through a loop with a switch, a division, a shift and a call, until the guard fails. */
const churn = method(
  "churn",
  `limit = i32_wrap_i64 x
  jump -> head
head:
  i: i32 = phi entry: 0, latch: next
  ${times(6, (k) => `v${k}: i32 = phi entry: ${100000 * k + 1}, latch: ${k === 5 ? "mixed" : `v${k + 1}`}`).join("\n")}
  more = i32_lt_s i, limit
  guard more, v0, v5, v0, 9 exit=3
  which = i32_rem_u i, 5
  switch which cases=[0, 1, 2, 0, 1] -> shift, call, latch
shift:
  shifted = i32_shl v1, i
  same: i32 = copy shifted
  jump -> latch
call:
  wide: tagged = i64_extend_i32_s v2
  answer: tagged = call self, wide function=1
  called = i32_wrap_i64 answer
  jump -> latch
latch:
  got: i32 = phi head: 77, shift: same, call: called
  odd = i32_and i, 1
  picked: i32 = select v3, v4, odd
  partial = i32_add got, picked
  mixed = i32_xor partial, v0
  next = i32_add 1, i
  poll exit=4
  jump -> head`,
);

function churnInJavaScript(limit) {
  let v = times(6, (k) => 100000 * k + 1);
  for (let i = 0; i < limit; i++) {
    const got = [v[1] << i, v[2] + 10, 77][[0, 1, 2, 0, 1][i % 5]];
    v = [...v.slice(1), (got + (i & 1 ? v[3] : v[4])) ^ v[0]];
  }
  return [v[0], v[5], v[0]];
}

const settings = ["x86-64", "x86-32", "arm64", "wasm"].flatMap((name) => [
  { name, registers: 3, allocator: linearScan },
  { name, registers: 4, allocator: spillAll },
  { name, registers: 32, allocator: linearScan },
]);

describe.each(settings)("$name at $registers registers under $allocator.name", (setting) => {
  test("runs a loop to its exit, and counts what the cost model counts", () => {
    const { host, target, machine, allocate, load, run, view, set } = simulate(setting);
    const functions = [fib, adds(10), churn].map(allocate);
    const codes = functions.map((allocated, id) => load(allocated, id));
    host.exit = (exit, frame) => set(addresses.result, exit + frame);
    expect(run(codes[0], 0, 12)).toBe(144n);
    expect(run(codes[2], 0, 53)).toBe(BigInt(3 + STACK));
    expect(times(3, (i) => view().getInt32(addresses.exitValues + 8 * i, true))).toEqual(churnInJavaScript(53));

    const { methods, ...total } = target.statistics();
    for (const [id, { fn, allocation }] of functions.entries()) {
      const { cost: _, ...traffic } = measureCost(fn, machine, allocation, target.executionsOf(codes[id])).weighted;
      // The simulator has one set of registers for all calls, so it saves even those that stand for locals.
      if (machine.clobbersOnlyAtSafepoints) delete traffic.calleeSaves;
      expect(methods.find(({ method }) => method === fn.name)).toMatchObject(traffic);
    }
    for (const key in total) expect(total[key]).toBe(methods.reduce((sum, counts) => sum + counts[key], 0));
    const executions = target.executionsOf(codes[2]);
    const runsOf = (name) => executions[functions[2].fn.instructions.find((it) => it.name === name).id];
    expect(["parameters", "guard", "switch", "copy", "call", "poll"].map(runsOf)).toEqual([1, 54, 53, 21, 21, 53]);
  });

  test("passes nine arguments to code and to the interpreter, as the links say", () => {
    const { host, target, install, run, get, set } = simulate(setting);
    const values = times(8, (i) => (i % 2 ? `tagged(0x7ff400000000000${i})` : "x")).join(", ");
    const caller = install(method("caller", `y: tagged = call self, ${values} function=1\nreturn y`));
    const seen = (address) => times(8, (i) => get(address + 8 * i));
    const expected = times(8, (i) => (i % 2 ? 0x7ff4000000000000n + BigInt(i) : -5n));
    host.interpret = (id) => {
      expect(seen(addresses.arguments + 8)).toEqual(expected);
      set(addresses.result, id);
    };
    expect(run(caller, 4096, -5)).toBe(1n);
    const parameters = times(8, (i) => `p${i}: tagged = parameter index=${i + 1}`);
    const stores = times(8, (i) => `i64_store self, p${i} offset=${8 * i}`);
    const body = ["self: pointer = parameter", ...parameters, ...stores, "return p7"].join("\n");
    install(`function callee(pointer${", tagged".repeat(8)}) -> tagged {\nentry:\n${body}\n}`, 1);
    expect(run(caller, 4096, -5)).toBe(expected[7]);
    expect(seen(4096)).toEqual(expected);
    target.link(1, undefined);
    expect(run(caller, 4096, -5)).toBe(1n);
  });

  test("a collection moves each reference of each frame once, across entries, while the memory grows", () => {
    const { host, target, install, run, runAt, get, set, view } = simulate(setting);
    const keeping = (name, middle) =>
      method(
        name,
        `${middle}\nwide = i64_extend_i32_u self\nsum = i64_add y, wide\nall: tagged = i64_add sum, x\nreturn all`,
      );
    const outer = install(keeping("outer", "y: tagged = call self, x function=1 site=1"));
    install(method("plain", "y: tagged = call pointer(0), tagged(0) function=2 site=2\nreturn y"), 1);
    const nested = install(keeping("nested", "y: tagged = call self, x function=3 site=3"));
    const allocating = "call_runtime helper=9 site=4\nnew = allocate bytes=16 site=5\ny = i64_extend_i32_u new";
    install(keeping("leaf", allocating), 3);

    let middle = 0;
    const sites = [];
    const visitor = {
      tagged: (address) => set(address, get(address) + 1000n),
      pointer: (address) => view().setInt32(address, view().getInt32(address, true) + 8, true),
    };
    host.interpret = (_, stackTop) => {
      middle = stackTop;
      runAt(stackTop + 64, nested, 200, 20);
    };
    host.callRuntime = host.allocate = (_, stackTop) => {
      host.memory.grow(1);
      sites.push([...target.sites(STACK, middle), ...target.sites(middle + 64, stackTop)].join(" "));
      target.visitRoots(STACK, middle, visitor);
      target.visitRoots(middle + 64, stackTop, visitor);
      return 4096;
    };
    const kept = 101 + 220 + 220;
    expect(run(outer, 100, 1)).toBe(BigInt(4096 + kept + 2 * 3 * 1008));
    expect(sites).toEqual(["1 2 3 4", "1 2 3 5"]);
    view().setInt32(addresses.heapTop, 8192, true);
    view().setInt32(addresses.heapLimit, 8208, true);
    expect(run(outer, 100, 1)).toBe(BigInt(8192 + kept + 3 * 1008));
    expect(view().getInt32(addresses.heapTop, true)).toBe(8208);
  });

  test("the caller's registers outlive a callee that exits, and an entry that throws", () => {
    const { host, target, install, run, runAt, set } = simulate(setting);
    const caller = install(
      method("caller", "y: tagged = call self, tagged(7) function=1\nz: tagged = i64_add x, y\nreturn z"),
    );
    const failing = install(method("failing", "call_runtime\nexit x, self exit=2"), 1);
    let depth = 0;
    host.callRuntime = () => {
      if (depth > 0) throw new Error("from the host");
    };
    host.exit = (_, frame) => {
      depth++;
      expect(target.sites(STACK, frame)).toEqual([0]);
      expect(() => runAt(frame, failing, 1, 2)).toThrow("from the host");
      install(churn);
      depth--;
      set(addresses.result, 30);
    };
    expect(run(caller, 0, 500)).toBe(530n);
    depth++;
    expect(() => run(caller, 0, 500)).toThrow("from the host");
    depth--;
    expect(run(caller, 0, 600)).toBe(630n);
  });
});

describe("the simulated machine", () => {
  test("recurses 100,000 deep, in frames of the least size asked for, until the stack check exits", () => {
    const { host, install, run, set } = simulate({ pages: 100 });
    const body = `check_stack ${STACK + 48 * 100000}\ny: tagged = call self, x function=0\nz: tagged = i64_add y, i64(1)`;
    host.exit = () => set(addresses.result, 0);
    expect(run(install(method("deep", `${body}\nreturn z`), 0, 44), 0, 0)).toBe(100000n);
    const endless = install(method("endless", "y: tagged = call self, x function=0\nreturn y"), 0);
    expect(() => run(endless, 0, 0)).toThrow("the stack ran off the end of memory in endless");
  });

  test("poisons a caller-saved register even if the callee leaves it alone", () => {
    const { machine, allocate, install, load, run } = simulate();
    install(adds(0), 1);
    const right = allocate(method("keeps", "y: tagged = call self, x function=1\nreturn x"));
    const [rbx, r11] = ["rbx", "r11"].map((name) => machine.classes[0].registers.indexOf(name));
    const [parameters, call, end] = right.fn.instructions;
    const { value, register } = parameters.defs[1];
    const keptIn = (place) => ({
      ...right,
      allocation: {
        locations: right.allocation.locations,
        slotCount: 0,
        moves: [
          { before: call.id, value, from: register, to: place },
          { before: end.id, value, from: place, to: end.uses[0].register },
        ],
      },
    });
    expect(run(load(keptIn(rbx)), 0, 5)).toBe(5n);
    expect(run(load(keptIn(r11)), 0, 5)).toBe(0x7ff4deaddeadbeefn);
  });

  test("counts the saving and restoring of callee-saved registers", () => {
    const { target, install, run, host } = simulate({ name: "arm64" });
    host.callRuntime = () => {};
    run(install(method("keeps", "call_runtime\ni64_store i32(0), x\ncall_runtime\nreturn x")), 0, 1);
    expect(target.statistics()).toMatchObject({ calleeSaves: 2, spills: 0, reloads: 0, moves: 3, instructions: 10 });
  });

  test("an instruction waits for the latency of its inputs, and only of those", () => {
    const cyclesOf = (second) => {
      const { target, install, run } = simulate({ name: "arm64" });
      const body = `a: f64 = parameter\nb = f64_div a, a\nc = f64_add ${second}\nreturn c`;
      run(install(`function f(f64) -> f64 {\nentry:\n${body}\n}`), 0);
      const { cycles, instructions } = target.statistics();
      return cycles - instructions;
    };
    expect(cyclesOf("a, a")).toBe(0);
    expect(cyclesOf("a, b")).toBe(13);
  });

  test("refuses code for another machine, and traps where code is unreachable", () => {
    const { load, install, run } = simulate({ registers: 4 });
    expect(() => load(simulate({ registers: 5 }).allocate(fib))).toThrow("allocated for x86-64 with 5 and 5 registers");
    expect(() => run(install(method("never", "unreachable")), 0, 0)).toThrow("unreachable in never");
  });
});
