import { expect, test } from "vitest";
import { ChromeTrace } from "../../runtime/chrome-trace.ts";

test("a loop is in its method's baseline code until it is optimized", () => {
  const trace = new ChromeTrace("program");
  const method = { method: "work", osr: false, line: 1 };
  trace.addEvent({ type: "baseline", ...method, methods: [method], ms: 0 });
  trace.addEvent({ type: "compile", method: "work", osr: true, line: 2, level: "full", ms: 0 });
  const { traceEvents } = trace.finish();
  const { tid } = traceEvents.find(({ args }) => args?.name === "work, loop at line 2");
  const tiers = traceEvents.filter((event) => event.cat === "tier" && event.tid === tid);
  expect(tiers.map(({ name }) => name)).toEqual(["interpreter", "baseline", "optimized (full)"]);
});
