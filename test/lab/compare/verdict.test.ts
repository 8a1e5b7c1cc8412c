import { describe, expect, test } from "vitest";
import { exactly, paretoFront, standingOf } from "../../../lab/compare/front.ts";
import { FIGURES } from "../../../lab/compare/results.ts";
import { report } from "../../../lab/index.ts";

const around = (value, noise) => ({ value, low: value - noise, high: value + noise });

describe("the Pareto front", () => {
  test("holds those that none beats in both time and cost", () => {
    const pairs = { slowBest: [9, 1], beaten: [5, 6], fast: [1, 8], tied: [1, 9], middle: [4, 6] };
    const points = Object.entries(pairs).map(([label, [time, cost]]) => ({
      label,
      time: exactly(time),
      quality: exactly(cost),
    }));
    expect(paretoFront(points).map(({ label }) => label)).toEqual(["fast", "middle", "slowBest"]);
  });

  test("has ties where the noise decides", () => {
    const standings = (noise) => {
      const points = [
        [10, 5],
        [11, 6],
        [9, 7],
        [50, 6],
      ].map(([time, cost]) => ({ time: around(time, noise), quality: exactly(cost) }));
      return points.map((point) => standingOf(point, points));
    };
    expect(standings(0.1)).toEqual(["front", "beaten", "front", "beaten"]);
    expect(standings(2)).toEqual(["front", "tie", "tie", "beaten"]);
  });
});

describe("the verdict", () => {
  function textOf(times, noise = 1, runs = 9) {
    const rows = Object.entries(times).map(([allocator, [compileMs, runMs]]) => ({
      ...Object.fromEntries(FIGURES.map((name) => [name, 1])),
      ...{ workload: "w", machine: "x86-64", registers: 8, allocator, passes: [], notes: [] },
      ...{ status: "ok", verified: true, estimated: false, repeats: 5, functionCosts: [] },
      ...{ compileMs, compileMsLow: compileMs - 1, compileMsHigh: compileMs + 1, totalMs: compileMs + runMs },
      ...{ runMs, runMsLow: runMs - noise, runMsHigh: runMs + noise, runs },
    }));
    return report({ format: "spillway-compare", version: 1, host: "", workloads: [], rows }, "text");
  }
  const times = { quick: [10, 2000], good: [100, 1000], twin: [101, 1001], thorough: [1100, 900], poor: [500, 1500] };

  test("gives the total time and the run length at which each allocator wins", async () => {
    const text = await textOf(times);
    expect(text).toMatch(
      /\* quick .* 2,010 +below 90 ms\n~ good .* 1,100 +this run\n~ twin .* tie\n\* thorough .* above 10 s\n {2}poor .* never/,
    );
    expect(text).toContain(
      "good has the least total time (100 ms compiling and 1 s running), tied within the noise with twin.",
    );
    expect(text).toContain(
      "thorough takes 10% less time than that of good, so it pays for itself in runs longer than 10 s.",
    );
    expect(text).not.toContain("noisy");
  });

  test("claims no interval and no gain from one run", async () => {
    const text = await textOf(times, 0, 1);
    expect(text).toMatch(/good +100 +1,000 +n\/a /);
    expect(text).toContain("One timed run gives no confidence interval");
    expect(text).not.toContain("pays for itself");
  });

  test("promises no gain that is within the noise, and warns of much noise", async () => {
    const text = await textOf(times, 300);
    expect(text).toContain("No allocator's code is measurably faster than that of good.");
    expect(text).toContain("The times are noisy, by up to ±33%");
  });
});
