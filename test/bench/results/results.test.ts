import { describe, expect, test } from "vitest";
import { verdictOn } from "../../../bench/results/claims/claim.ts";
import { claims, claimsSection } from "../../../bench/results/claims/section.ts";
import { findings } from "../../../bench/results/findings.ts";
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
  return rows.filter(([cell]) => cell?.replace(/ \(.*\)$/, "").replace(/^(\*\*|_)|(\*\*|_)$/g, "") === first);
}

test.runIf(process.arch === "x64" && process.platform === "linux")(
  "a quick run has every allocator, pass and claim, and nothing under the bound",
  { timeout: 240_000 },
  async () => {
    const { text, faults } = await measureResults(QUICK, () => {});
    expect(faults).toEqual([]);
    expect(text).not.toMatch(/NaN|undefined|FAILED|Required|Aim|missed|Goal/);
    // The name is bold or italic if its time puts it on the Pareto front.
    expect(text).toMatch(/`greedy-so`(\*\*|_)? \(never triggered\)/);
    expect(rowsOf(text, "`poletto` over `iterated`")[0].slice(-2).join()).toMatch(/^\d.*,\d/);
    for (const { name } of allocators) {
      const rows = rowsOf(text, `\`${name}\``);
      expect(rows, name).toHaveLength(QUICK.runAllocators.includes(name) ? 6 : 4);
      for (const [, overall] of rows.slice(2, 4)) expect(Number.parseFloat(overall), name).toBeGreaterThanOrEqual(1);
    }
    for (const { name } of allocationPasses) expect(rowsOf(text, `\`${name}\``)[0][1], name).toMatch(/\d%$/);
    for (const { name } of claims.flatMap(({ ratios }) => ratios)) expect(rowsOf(text, name), name).toHaveLength(1);
  },
);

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
      allocateMsMin: allocateMs,
      allocateMsMax: allocateMs,
      cost,
      functionCosts,
      functionSpillCosts: [3, 6],
    };
  };
  const results = {
    rows: [row("fast", 1, [30, 50]), row("beaten", 9, [20, 40]), row("cheap", 4, [10, 30])],
    bounds: [
      {
        ...setting,
        functionCosts: [10, 10],
        functionsProven: [true, false],
        spills: { functionCosts: [2, 4], functionsProven: [false, true] },
      },
    ],
  };
  const estimated = { rows: [row("beaten", 9, [30, 50])] };
  const plan = QUICK;

  test("the front", () => {
    const text = rankingSection(plan, [suite], results, estimated).join("\n");
    expect(text.match(/\*\*`\w+`\*\*/g)).toEqual(["**`cheap`**", "**`fast`**"]);
    expect(text.replaceAll("\n", " ")).toContain("`cheap` takes 4 times as long as `fast`, and saves 50% of the cost.");
    expect(rowsOf(text, "`beaten`")[0].slice(-2)).toEqual(["1.50×", "2.00×"]);
  });

  test("the bound", () => {
    const text = boundSection(plan, [suite], results).join("\n");
    expect(rowsOf(text, "`cheap`")[0].slice(1, 4)).toEqual(["2.00×", "1.00×", "25%"]);
    expect(rowsOf(text, "`cheap`")[0].slice(4, 7)).toEqual(["1.50×", "1.50×", "66%"]);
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

  test("the findings", () => {
    const withDefault = (costs) => ({ ...results, rows: [...results.rows, row("tree-scan", 2, costs)] });
    const text = findings([suite], withDefault([20, 30]), withDefault([25, 30]), []).replace(/\s+/g, " ");
    expect(text).toContain("`cheap` costs 20% less than that of `tree-scan`, and allocation takes 2 times as long");
    expect(text).toContain("costs 2.50 times the lower bound; the bound is a proven optimum for 40% of that cost");
    expect(text).toContain(
      "spills and reloads alone cost 1.50 times their bound, which is proven for 66% of their cost",
    );
    expect(text).toContain("changes by +10.0% on suite");
  });
});

test("a claim that cannot be measured is a fault, and the next one is still measured", async () => {
  const study = new Study(QUICK, [suite], () => {});
  const fails = () => {
    throw new Error("no luck");
  };
  const chosen = [
    { ...claims[1], measure: fails },
    { ...claims[0], measure: () => ({ values: [0.5] }) },
  ];
  const text = (await claimsSection(study, [], chosen)).join("\n");
  expect(chosen.map(({ ratios }) => rowsOf(text, ratios[0].name)[0][2])).toEqual(["FAILED", "0.500, agrees"]);
  expect(study.faults).toEqual([`"${claims[1].title}" on suite: no luck`]);
});

test("the sample is the fewest functions that reach the coverage", () => {
  const graphs = [1, 60, 9, 30].map((frequency) => ({ blocks: [{ frequency, nodes: [{}] }] }));
  const sample = (coverage) => hottest(graphs, coverage).map(({ blocks }) => blocks[0].frequency);
  expect([0.5, 0.9, 0.95].map(sample)).toEqual([[60], [60, 30], [60, 30, 9]]);
});
