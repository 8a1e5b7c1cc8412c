import { expect, test } from "vitest";
import { createTracer } from "../../cli/trace.ts";

const exit = { type: "deopt", method: "f", line: 3, osr: false, within: "f", withinLine: 1, reason: "target" };
const kept = { ...exit, discarded: false };

function trace(...events) {
  const lines = [];
  events.forEach(createTracer((text) => lines.push(text)));
  return lines;
}

test("a repeated exit is printed once, and counted when its code is discarded", () => {
  expect(trace(kept, kept, { ...kept, line: 4 }, kept, { ...exit, discarded: true })).toEqual([
    "deopt   f, line 3: target (another shape or callee); code kept\n",
    "deopt   f, line 4: target (another shape or callee); code kept\n",
    "deopt   f, line 3: target (another shape or callee); code discarded after 5 exits\n",
  ]);
});

test("each compilation unit, and each version of its code, has its own count", () => {
  const cost = { ms: 1, units: 1, predictedMs: 1, predictedUnits: 1 };
  const compile = { type: "compile", method: "f", line: 1, osr: false, notes: [], ...cost };
  const inLoop = { ...exit, osr: true, withinLine: 2, discarded: true };
  const lines = trace(kept, kept, inLoop, compile, kept, { ...exit, discarded: true });
  expect(lines.map((line) => /code (kept|discarded|for).*/.exec(line)?.[0])).toEqual([
    "code kept",
    "code for the loop at line 2 discarded",
    undefined,
    "code kept",
    "code discarded after 2 exits",
  ]);
});
