import { describe, expect, test } from "vitest";
import { spillAll } from "../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { Account, ALLOWANCE_MS } from "../../../jit/tiering/account.ts";
import { parseBudget } from "../../../jit/tiering/budget-spec.ts";
import { Controller } from "../../../jit/tiering/controller.ts";
import { formatEvent } from "../../../jit/tiering/events.ts";
import { levels } from "../../../jit/tiering/levels.ts";
import { MethodState } from "../../../jit/tiering/unit.ts";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { run } from "../../run.ts";

const source = `
  fun step(t, n) { return (t * 31 + n) % 1009; }
  fun mix(a, b) { var t = a; for (var k = 0; k < 3; k = k + 1) t = step(step(step(t, b), k), a); return t; }
  fun both(a) { return mix(a, 1) + mix(a, 2); }
  var sum = 0;
  for (var i = 0; i < 40000; i = i + 1) sum = sum + both(i);
  print sum;`;
const { text } = run(source, { tier: "interpreter" });
const decisions = ({ events }) => events.map(({ ms, predictedMs, why, ...rest }) => rest);
const ofMix = (events) => events.filter(({ type, method }) => type !== "baseline" && method === "mix");

test("budgets are read as users write them", () => {
  expect(["5%", "0.5ms", "50000u", "none"].map(parseBudget)).toEqual([
    { kind: "share", share: 0.05 },
    { kind: "time", milliseconds: 0.5 },
    { kind: "units", units: 50000 },
    { kind: "none" },
  ]);
  for (const wrong of ["", "50", "101%", "-1ms", "1.5u", "2 s"])
    expect(() => parseBudget(wrong)).toThrow("not a budget");
});

describe("a budget in work units", () => {
  const [{ units: fullCost }] = ofMix(run(source, { budget: "none" }).compiles);

  test("gives the same decisions on every run", () => {
    const budget = `${fullCost - 1}u`;
    expect(decisions(run(source, { budget }))).toEqual(decisions(run(source, { budget })));
  });

  test("is never passed by a finished compile, and smaller ones reach every level and then none", () => {
    const reached = new Set();
    for (let units = 2 * fullCost; units > fullCost / 3; units = Math.floor(units * 0.95)) {
      const result = run(source.replace("40000", "2000"), { budget: `${units}u`, verify: true });
      for (const compile of result.compiles) expect(compile.units).toBeLessThanOrEqual(units);
      reached.add(ofMix(result.compiles)[0]?.rung);
    }
    expect([...reached]).toEqual(["full", "basic", "quick", undefined]);
  });

  test("leaves a method interpreted if nothing fits, and says so", () => {
    const result = run(source, { budget: "10u" });
    expect(result.text).toBe(text);
    expect(result.compiles).toEqual([]);
    expect(formatEvent(ofMix(result.events)[0])).toMatch(/^budget +mix.*stays interpreted: predicted/);
  });
});

describe("a named allocator", () => {
  test("is kept", () => {
    const { compiles } = run(source, { allocator: "linear-scan", budget: "1000000u", verify: true });
    expect(new Set(compiles.map(({ allocator }) => allocator))).toEqual(new Set(["linear-scan"]));
  });

  test("is replaced where it runs out, and that is reported", () => {
    const glutton = {
      name: "glutton",
      allocate(input, machine, budget) {
        budget.charge(1e9);
        return spillAll.allocate(input, machine, new Budget(), {});
      },
    };
    const result = run(source, { allocator: glutton, budget: "1000000u" });
    expect(result.text).toBe(text);
    const [overrun, ...later] = ofMix(result.events);
    const compile = later.find(({ osr }) => osr === overrun.osr);
    expect(overrun).toMatchObject({ type: "overrun", allocator: "glutton", stage: "allocate" });
    expect(compile).toMatchObject({ type: "compile", allocator: levels.at(-1).allocator.name });
    expect(compile.why).toContain("glutton ran out");
  });
});

test("stress cuts compiles short in many stages, and the program never notices", () => {
  const stages = new Set();
  for (let seed = 0; seed < 12; seed++) {
    const result = run(source, { tier: "eager", stress: ["budget"], seed, verify: true });
    expect(result.text).toBe(text);
    for (const { stage } of result.overruns) stages.add(stage);
  }
  expect(stages.size).toBeGreaterThan(3);
});

test("code that stays hot at a low level is compiled again at a higher one", () => {
  const longer = source.replace("40000", "250000");
  const { text } = run(longer);
  const climbs = Array.from({ length: 8 }, (_, seed) =>
    run(longer, { stress: ["budget"], budget: "none", disable: ["inline"], seed }),
  )
    .flatMap((result) => (result.text === text ? result.compiles : expect.fail(result.text)))
    .filter(({ why }) => why.startsWith("still hot"));
  expect(climbs.length).toBeGreaterThan(0);
  expect(climbs.map(({ rung }) => rung)).not.toContain("quick");
});

describe("a share", () => {
  function setUp() {
    const state = { elapsed: 0, compiled: [], events: [] };
    const compile = ({ unit }) => {
      state.compiled.push(unit.method.name);
      return { compiled: { code: { bytes: 1 } }, notes: [] };
    };
    const account = new Account(parseBudget("5%"), () => state.elapsed);
    const settings = { allocators: {}, report: (event) => state.events.push(event) };
    const controller = new Controller({ compile, interpreterPenalty: 1 }, account, settings, () => {}, vm);
    account.spentMs = ALLOWANCE_MS;
    return { state, controller };
  }

  const { vm } = new Engine({ tier: "interpreter", streams: {} });
  function unitOf(name, hotness) {
    vm.runScript(vm.program.load(compileLox(`fun ${name}(x) { return x * x + 1; } ${name}(2);`)));
    const method = vm.program.methods.at(-1);
    method.hotness = hotness;
    return new MethodState(method).unitAt(undefined);
  }

  test("that is spent makes methods wait, and then serves the hottest first", () => {
    const { state, controller } = setUp();
    const units = [unitOf("warm", 1e6), unitOf("hottest", 9e6), unitOf("hot", 5e6), unitOf("cool", 5e5)];
    for (const unit of units) controller.request(unit);
    expect(state.events.map(({ type }) => type)).toEqual(["defer", "defer", "defer", "defer"]);
    state.elapsed = 1e6;
    controller.request(units[0]);
    expect(state.compiled).toEqual(["hottest", "hot", "warm"]);
  });

  test("is not spent on a method whose gain is less than its cost", () => {
    const { state, controller } = setUp();
    state.elapsed = 1e6;
    const unit = unitOf("barely", 10);
    controller.request(unit);
    expect(state.compiled).toEqual([]);
    unit.method.hotness = unit.asksAt;
    controller.request(unit);
    expect(state.compiled).toEqual(["barely"]);
  });
});

test("a method too large to compile runs interpreted", () => {
  const locals = Array.from({ length: 21000 }, (_, index) => `var v${index};`).join("");
  const result = run(`fun big() { ${locals} var n = 0; while (n < 9000) n = n + 1; return n; } print big();`);
  expect(result.lines).toEqual(["9000"]);
  expect(result.events.map(formatEvent)).toEqual([expect.stringMatching(/big.*too many to compile/)]);
});
