import { describe, expect, test } from "vitest";
import { verdictOn } from "../../../bench/results/claims/claim.ts";
import { claims, claimsSection } from "../../../bench/results/claims/section.ts";
import { judgeGoal } from "../../../bench/results/goals.ts";
import { QUICK } from "../../../bench/results/plan.ts";
import { boundSection, rankingSection } from "../../../bench/results/ranking.ts";
import { measureResults } from "../../../bench/results/results.ts";
import { Study } from "../../../bench/results/study.ts";
import { hottest } from "../../../bench/results/suites.ts";
import { allocationPasses } from "../../../jit/backend/passes/passes.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";

const suite = { name: "suite", workloads: [{ name: "w", functions: [] }], programs: [] };

/** The cells of the table rows that start with `first`. */
function rowsOf(text, first) {
  const rows = text.split("\n").map((line) =>
    line
      .split("|")
      .map((cell) => cell.trim())
      .slice(1, -1),
  );
  return rows.filter(([cell]) => cell?.replaceAll("**", "") === first);
}

test("a quick run has every allocator, pass and claim, and nothing under the bound", { timeout: 240_000 }, async () => {
  const { text, faults } = await measureResults(QUICK, () => {});
  expect(faults).toEqual([]);
  expect(text).not.toMatch(/NaN|undefined|FAILED/);
  for (const { name } of allocators) {
    const rows = rowsOf(text, `\`${name}\``);
    expect(rows, name).toHaveLength(3);
    for (const multiple of rows[2].slice(1)) expect(Number.parseFloat(multiple), name).toBeGreaterThanOrEqual(1);
  }
  for (const { name } of allocationPasses) expect(rowsOf(text, `\`${name}\``)[0][1], name).toMatch(/\d%$/);
  for (const { name } of claims.flatMap(({ ratios }) => ratios)) expect(rowsOf(text, name), name).toHaveLength(1);
});

describe("what the page says follows from the figures", () => {
  const setting = { workload: "w", machine: "m", registers: 8 };
  const row = (allocator, allocateMs, functionCosts) => {
    const cost = functionCosts[0] + functionCosts[1];
    return {
      ...setting,
      allocator,
      passes: [],
      notes: [],
      verified: true,
      repeats: 1,
      allocateMs,
      cost,
      functionCosts,
    };
  };
  const results = {
    rows: [row("fast", 1, [30, 50]), row("beaten", 9, [20, 40]), row("cheap", 4, [10, 30])],
    bounds: [{ ...setting, functionCosts: [10, 10], functionsProven: [true, false] }],
  };
  const plan = { ...QUICK, otherRegisters: [] };

  test("the front", () => {
    const text = rankingSection(plan, [suite], results, { rows: [] }).join("\n");
    expect(text.match(/\*\*`\w+`\*\*/g)).toEqual(["**`cheap`**", "**`fast`**"]);
    expect(text.replaceAll("\n", " ")).toMatch(/starts at `fast`.*`cheap` \(4\.00× the time, 0\.50× the cost\)/);
    expect(rowsOf(text, "`beaten`")[0].at(-1)).toBe("1.50×");
  });

  test("the bound", () => {
    const text = boundSection(plan, [suite], results).join("\n");
    expect(text).toContain("proven for 1 of the 2 functions that ran. They have 25% of the cost");
    expect(rowsOf(text, "`fast`")).toEqual([["`fast`", "3.00×", "4.00×"]]);
  });

  test.each([
    ["limit", 1.12, 1.12, "agrees"],
    ["limit", 1.12, 1.13, "exceeded"],
    ["effect", 0.8, 0.7, "agrees"],
    ["effect", 0.8, 0.9, "weaker"],
    ["effect", 0.8, 1, "absent"],
    ["effect", 15, 20, "agrees"],
    ["effect", 15, 2, "weaker"],
    ["effect", 15, 0.5, "absent"],
  ])("a paper's %s of %f against our %f: %s", (kind, paper, value, verdict) => {
    expect(verdictOn({ kind, paper }, value)).toBe(verdict);
  });

  test("the goals", () => {
    const atMost = [1.3, 1.2, 1].map((value) => judgeGoal({ limit: "at most", levels: [1.25, 1.05] }, value));
    expect(atMost).toEqual(["1.30×, missed", "1.20×, met", "1.00×, aim met"]);
    expect(judgeGoal({ limit: "at least", levels: [4, 7] }, 3)).toBe("3.00×, missed");
  });
});

test("a claim that cannot be measured is a fault, and the next one is still measured", async () => {
  const study = new Study(QUICK, [suite], () => {});
  const fails = () => {
    throw new Error("no luck");
  };
  const chosen = [
    { ...claims[0], measure: fails },
    { ...claims[1], measure: () => ({ values: [0.5] }) },
  ];
  const text = (await claimsSection(study, chosen)).join("\n");
  expect(chosen.map(({ ratios }) => rowsOf(text, ratios[0].name)[0][2])).toEqual(["FAILED", "0.500, agrees"]);
  expect(study.faults).toEqual([`"${claims[0].title}" on suite: no luck`]);
});

test("the sample is the fewest functions that reach the coverage", () => {
  const graphs = [1, 60, 9, 30].map((frequency) => ({ blocks: [{ frequency, nodes: [{}] }] }));
  const sample = (coverage) => hottest(graphs, coverage).map(({ blocks }) => blocks[0].frequency);
  expect([0.5, 0.9, 0.95].map(sample)).toEqual([[60], [60, 30], [60, 30, 9]]);
});
