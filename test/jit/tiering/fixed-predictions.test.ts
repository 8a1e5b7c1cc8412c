import { expect, test } from "vitest";
import { Engine } from "../../../runtime/engine.ts";
import { toEngineOptions } from "../../../runtime/options.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";

const LATE_PATH = `fun step(i, a, b) {
  for (var k = 0; k < 3; k = k + 1) a = a * b + k;
  if (i > 20000 and i % 50 == 0) return b;
  return a;
}
var total = 0;
for (var i = 0; i < 40000; i = i + 1) total = total + step(i, 1.5, 2.5);`;

function tieringWith(options) {
  const events = [];
  const onEvent = ({ type, method, discarded }) => events.push({ type, method, discarded });
  const engine = new Engine({ ...toEngineOptions({ ...options, budget: "none", onEvent }), fixedPredictions: true });
  engine.run(compileLox(LATE_PATH));
  return events;
}

test("with fixed predictions, the allocator has no say in when code is compiled or discarded", () => {
  const events = tieringWith({ allocator: "tree-scan" });
  expect(events.map(({ discarded }) => discarded)).toEqual(expect.arrayContaining([false, true]));
  expect(tieringWith({ allocator: "iterated", passes: ["schedule"], registers: 4 })).toEqual(events);
});
