/** The page of `spillway compare --html`. This runs in the browser. */

import { groupBy, sum } from "../../aggregate.ts";
import { MUTED } from "../../pages/colors.ts";
import {
  card,
  chartWidth,
  element,
  fill,
  legend,
  masthead,
  menu,
  onWidthChange,
  readData,
  remark,
} from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import { distanceOf } from "../distance.ts";
import type { ComparePageData } from "../inspections.ts";
import { timedTotals } from "../payoff.ts";
import { hasRunTime, type Results } from "../results.ts";
import { describeCounts, firstSetting, isMeasured, labelOf, totalsOf } from "../summary.ts";
import { verdictOn } from "../verdict.ts";
import { showBudgets, TIME_COLORS } from "./budgets.ts";
import { type ColorOf, registersChart, runTimeChart, tradeoffChart } from "./charts.ts";
import { Differences } from "./differences.ts";
import { Ranking } from "./ranking.ts";

const BASELINE = "spill-all";
const FRONT_CAPTION = "Filled points are the Pareto front, and pale ones tie with it within the noise.";
const THEME_COLORS = ["accent", "spill", "green", "purple", "amber"].map((name) => `var(--${name})`);
const PALETTE = [...THEME_COLORS, "#149bb5", "#d9559b", "#6a9c18", "#a9734f"];

const results = readData<ComparePageData>();
const { rows, workloads } = results;
const allocators = [...new Set(rows.map(({ allocator }) => allocator))];
const labels = [...new Set(rows.map(labelOf))];
const settings = groupBy(rows, ({ machine, registers }) => [machine, registers]).map(([first]) => first);
const colored = allocators.filter((name) => name !== BASELINE);
const colorOf: ColorOf = ({ allocator }) =>
  allocator === BASELINE ? MUTED : PALETTE[colored.indexOf(allocator) % PALETTE.length];

let workload: string | undefined;
let setting = firstSetting(settings);

function chosenRows(): Results["rows"] {
  return rows.filter((row) => row.machine === setting.machine && (workload ?? row.workload) === row.workload);
}

function cheapestTwo(): string[] {
  const ranked = totalsOf(chosenRows().filter(({ registers }) => registers === setting.registers))
    .filter(isMeasured)
    .sort((a, b) => a.figures.cost - b.figures.cost);
  return [...new Set([...ranked.map(({ label }) => label), ...labels])].slice(0, 2);
}

const verdict = card("verdict", "Verdict");
const runTime = rows.some(hasRunTime) ? card("run-time", "Compile time against measured run time") : undefined;
const tradeoff = card("tradeoff", "Allocation time against cost");
const scaling = card("registers", "Cost against the number of registers");
const ranking = new Ranking(results, colorOf);
const differences = labels.length > 1 ? new Differences(results, colorOf, labels, cheapestTwo()) : undefined;
const budgets = results.budgets && card("budgets", "Whole runs under each budget", legend(TIME_COLORS));

function draw(): void {
  const chosen = chosenRows();
  const all = totalsOf(chosen);
  const totals = all.filter(({ registers }) => registers === setting.registers);
  const bounds = new Map<number, number>();
  for (const total of all) {
    const distance = distanceOf(results, total);
    if (distance !== undefined) bounds.set(total.registers, distance.bound);
  }
  const nothing = "No allocator finished.";
  tradeoff.caption.textContent = `${FRONT_CAPTION} Whiskers span the timed runs.`;
  const sentences = verdictOn(totals);
  verdict.root.hidden = sentences.length === 0;
  fill(verdict.body, ...sentences.map((sentence) => element("p", "", sentence)));
  if (runTime !== undefined) {
    const timed = timedTotals(totals);
    const whiskers = timed.every(({ hasIntervals }) => hasIntervals)
      ? "Whiskers are confidence intervals."
      : "One timed run gives no confidence intervals.";
    runTime.caption.textContent = `${FRONT_CAPTION} ${whiskers}`;
    fill(runTime.body, timed.length > 0 ? runTimeChart(totals, colorOf, chartWidth(runTime.body)) : "Nothing was run.");
  }
  scaling.caption.textContent = `Spills, reloads, moves and callee saves under the weights of ${setting.machine}; ${describeCounts(results, chosen)}.`;
  const bound = bounds.get(setting.registers);
  fill(
    tradeoff.body,
    totals.some(isMeasured) ? tradeoffChart(totals, bound, colorOf, chartWidth(tradeoff.body)) : nothing,
  );
  fill(scaling.body, all.some(isMeasured) ? registersChart(all, bounds, colorOf, chartWidth(scaling.body)) : nothing);
  ranking.show(totals);
  differences?.show(totals);
  const runs = results.budgets?.filter((row) => (workload ?? row.workload) === row.workload) ?? [];
  if (budgets !== undefined) showBudgets(budgets, runs);
}

const names = workloads.map(({ name }) => name);
const settingNames = settings.map(({ machine, registers }) => `${machine}, ${registers} registers`);
const filters = element(
  "nav",
  "controls",
  menu("Workload", names.length > 1 ? [`all ${names.length}`, ...names] : names, 0, (index) => {
    workload = names[index - 1];
    draw();
  }),
  menu("Machine", settingNames, settings.indexOf(setting), (index) => {
    setting = settings[index];
    draw();
  }),
);
filters.id = "filters";

const facts = [
  plural(allocators.length, "allocator"),
  names.length === 1 ? names[0] : plural(names.length, "workload"),
  plural(sum(workloads.map(({ functions }) => functions.length)), "function"),
  results.host,
];
document.body.append(
  fill(
    element("main"),
    masthead("compare", "Compile time against code quality", facts),
    filters,
    verdict.root,
    runTime?.root,
    element("div", "columns", tradeoff.root, scaling.root),
    ranking.card.root,
    differences?.card.root,
    budgets?.root,
    ...workloads.flatMap(({ name, remarks }) => remarks.map((text) => remark(`${name}: ${text}`))),
  ),
);
draw();
onWidthChange(draw);
