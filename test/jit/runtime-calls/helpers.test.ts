import { afterEach, expect, it, vi } from "vitest";
import { createRuntime } from "../../../index.ts";
import { Helpers } from "../../../jit/runtime-calls/helpers.ts";

const ROUNDS = 60_000;
const names = [..."ABCDEFGH"];
const CLASSES = `
  fun one() { return 1; }
  class Base { init() { this.action = one; } method() { return 1; } }
  ${names.map((name) => `class ${name} < Base {}`).join(" ")}
  var classes = [${names}];
  var all = [${names.map((name) => `${name}()`)}];
`;

afterEach(() => vi.restoreAllMocks());

/** The calls of helpers in each round that ran in optimized code. Those rounds are told by their call of `clock`. */
function helperCallsPerRound(body) {
  const run = Helpers.prototype.run;
  const counts = [];
  let latest = 0;
  vi.spyOn(Helpers.prototype, "run").mockImplementation(function (id) {
    counts[id] = (counts[id] ?? 0) + 1;
    latest = id;
    run.call(this, id);
  });
  createRuntime({ budget: "none" }).run(`
    ${CLASSES}
    var words = ["ab", "cde", "я", "a string of more than twelve"];
    var kept = "";
    for (var i = 0; i < ${ROUNDS}; i = i + 1) { ${body} clock(); }
  `);
  const rounds = counts[latest];
  expect(rounds).toBeGreaterThan(ROUNDS / 4);
  return counts.reduce((sum, count) => sum + count, -rounds) / rounds;
}

it.each([
  ["calling a function in a field at a megamorphic site", "all[i % 8].action();"],
  ["binding a method at a megamorphic site", "kept = all[i % 8].method;"],
  ["calling a class at a megamorphic site", "kept = classes[i % 8]();"],
  ["a short concatenation", "kept = words[i % 3] + words[i % 2];"],
  ["making a rope", "kept = words[3] + words[i % 4];"],
  ["appending", 'if (i % 30 == 0) kept = ""; kept = kept + words[i % 3];'],
  ["str of a whole number", "kept = str(i);"],
  ["characters that are not ASCII", "kept = chr(1000 + i % 9); kept = substring(words[2], 0, 1);"],
  ["comparing long strings", "kept = substring(words[3], 1, 20) == substring(words[3], 1, 20);"],
  ["making and growing a list", "kept = list(1 + i % 3, nil); push(kept, i);"],
])("optimized code calls no helper for %s", (_, body) => {
  expect(helperCallsPerRound(body)).toBeLessThan(0.02);
});

it("counts a helper that is called in each round", () => {
  expect(helperCallsPerRound("kept = str(i + 0.5);")).toBeCloseTo(1, 1);
});
