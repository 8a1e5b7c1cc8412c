import { expect, test } from "vitest";
import { needsBackEdgeCheck } from "../../../jit/lift/back-edges.ts";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { operationsOf } from "../passes/helpers.ts";

const calling = (calls, iterations) =>
  `fun f() { for (var i = 0; i < ${iterations}; i = i + 1) for (var j = 0; j < 1; j = j + 1) {} } ${"f();".repeat(calls)}`;

test.each([
  [1, 2],
  [10, 0],
])("after %i calls, a method with two short loops has %i back-edge checks", (calls, checks) => {
  expect(operationsOf(calling(calls, 2), "lift")("poll")).toBe(checks);
});

test("a long outermost loop keeps its check, in the method's code and in its own", () => {
  const engine = new Engine({ streams: { write() {} }, tier: "interpreter" });
  engine.run(compileLox(calling(10, 1000)));
  const method = engine.vm.program.methods.find(({ name }) => name === "f");
  const { executions } = method.profile;
  const [outer, inner] = [executions.indexOf(10 * 1001), executions.indexOf(10 * 2000)];
  for (const loop of [undefined, outer]) {
    const plan = { checksBackEdges: true, method, loop };
    expect([outer, inner].map((header) => needsBackEdgeCheck(plan, header))).toEqual([true, false]);
  }
});
