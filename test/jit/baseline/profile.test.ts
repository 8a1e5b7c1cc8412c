import { expect, test } from "vitest";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";

const source = `
  class A { init(v) { this.v = v; } get() { return this.v; } }
  class B < A { get() { return super.get() + 0.5; } }
  fun half(x) { return x / 2; }
  fun same(x) { return x; }
  fun work(i) {
    var o = A(i); if (i % 3 == 0) o = B(i);
    var f = half; if (i < 10) f = same;
    var t = 0;
    for (var k = 0; k < i % 5; k = k + 1) t = t + o.get() + o.v;
    if (i > 1000) return nil;
    if (o == f or str(i) == "42") t = t * 3000000000;
    return f(t) + len([[i], "ab"][i % 2]) + (50 - i) % 7 + len("ab" + str(i));
  }
  for (var i = 0; i < 200; i = i + 1) work(i);`;

function profilesIn(tier) {
  const engine = new Engine({ tier, streams: {} });
  engine.run(compileLox(source));
  engine.jit?.refreshProfiles();
  return engine.vm.program.methods.map(({ profile }) => profile);
}

const [interpreted, compiled] = [profilesIn("interpreter"), profilesIn("baseline")];

/** A site's first run is counted by the interpreter and again by the code. */
function expectClose(actual, expected) {
  expect(actual === 0).toBe(expected === 0);
  expect(Math.abs(actual - expected)).toBeLessThanOrEqual(1);
}

test("baseline code counts instructions and branches as the interpreter does", () => {
  interpreted.forEach(({ executions, taken }, id) => {
    expect(compiled[id].taken).toEqual(taken);
    for (const [pc, count] of executions.entries()) expectClose(compiled[id].executions[pc], count);
  });
});

test("it records the same kinds of operands", () => {
  expect(interpreted.flatMap(({ seen }) => [...seen]).filter(Boolean).length).toBeGreaterThan(20);
  expect(compiled.map(({ seen }) => [...seen])).toEqual(interpreted.map(({ seen }) => [...seen]));
});

test("it records the same shapes and callees, with their counts", () => {
  const polymorphic = interpreted
    .flatMap(({ properties, callees }, id) =>
      [...properties.keys()].flatMap((pc) => [
        [properties[pc], compiled[id].properties[pc]],
        [callees[pc], compiled[id].callees[pc]],
      ]),
    )
    .filter(([site]) => site?.cases.length > 1);
  expect(polymorphic.length).toBeGreaterThan(4);
  for (const [expected, actual] of polymorphic) {
    expect(actual.cases.map((seen) => seen.header ?? seen)).toEqual(expected.cases.map((seen) => seen.header ?? seen));
    for (const [index, count] of expected.counts.entries()) expectClose(actual.counts[index], count);
  }
});
