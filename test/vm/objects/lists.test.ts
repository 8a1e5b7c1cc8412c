import { describe, expect, it } from "vitest";
import { run } from "../../run.ts";

describe.each([
  { tier: "interpreter" },
  { budget: "none", verify: true, stress: ["gc"] },
  { budget: "none", target: "sim" },
])("lists with %o", (options) => {
  it("keep their elements as they grow from any length", () => {
    const source = `
      var wrong = 0;
      for (var round = 0; round < 1200; round = round + 1) {
        var filled = round % 23;
        var fill = [round];
        var items = list(filled, fill);
        var count = 30;
        if (round % 400 == 399) count = 3000;
        for (var i = filled; i < count; i = i + 1) push(items, [i]);
        if (len(items) != count) wrong = wrong + 1;
        for (var i = 0; i < filled; i = i + 1) if (items[i] != fill) wrong = wrong + 1;
        for (var i = filled; i < count; i = i + 1) if (items[i][0] != i) wrong = wrong + 1;
      }
      print wrong;
    `;
    expect(run(source, options).lines).toEqual(["0"]);
  });

  it("refuse a negative length after many good ones", () => {
    const { lines } = run("for (var i = 20000; ; i = i - 1) list(i % 20, i);", options);
    expect(lines[0]).toBe("list() expects a whole number from 0 to 134217728, but got -1.");
  });
});
