/** A bar for each budget: the time spent compiling, and the time spent running. */

import * as Plot from "@observablehq/plot";
import { ACCENT, INK, TRAFFIC_COLORS } from "../../pages/colors.ts";
import { type Card, chartWidth, element, fill } from "../../pages/dom.ts";
import { formatNumber, plural } from "../../pages/numbers.ts";
import { budgetTotals, remarksOnBudget } from "../../sweep/totals.ts";
import type { BudgetRow } from "../results.ts";

export const TIME_COLORS = { compiling: TRAFFIC_COLORS.reload, running: ACCENT };

const BAR_HEIGHT = 30;

export function showBudgets({ caption, body }: Card, rows: readonly BudgetRow[]): void {
  const totals = budgetTotals(rows);
  const bars = totals.flatMap(({ budget, figures }) => (figures === undefined ? [] : { budget, ...figures }));
  const describe = ({ totalMs, compilations, overruns }: (typeof bars)[number]): string =>
    `${formatNumber(totalMs)} ms, ${plural(compilations, "compile")}${overruns > 0 ? `, ${plural(overruns, "overrun")}` : ""}`;
  const chart = Plot.plot({
    width: chartWidth(body),
    height: 44 + BAR_HEIGHT * bars.length,
    marginLeft: Math.max(70, ...bars.map(({ budget }) => 14 + 7 * budget.length)),
    marginRight: 240,
    marginTop: 4,
    marginBottom: 38,
    x: { grid: true, label: "time, ms" },
    y: { domain: bars.map(({ budget }) => budget), label: null, tickSize: 0, padding: 0.25 },
    marks: [
      Plot.barX(bars, { y: "budget", x1: 0, x2: "compileMs", fill: TIME_COLORS.compiling }),
      Plot.barX(bars, { y: "budget", x1: "compileMs", x2: "totalMs", fill: TIME_COLORS.running }),
      Plot.ruleY(bars, { y: "budget", x1: "totalMsMin", x2: "totalMsMax", stroke: INK }),
      Plot.text(bars, { y: "budget", x: "totalMsMax", text: describe, textAnchor: "start", dx: 8 }),
    ],
  });
  caption.textContent =
    rows.length > 0
      ? `The median run on the ${rows[0].target ?? "wasm"} target, each in a new process. Whiskers span the timed runs.`
      : "This workload is not a program.";
  const remarks = totals.flatMap((total) =>
    remarksOnBudget(total).map((text) => element("p", total.figures ? "remark" : "remark failure", text)),
  );
  fill(body, bars.length > 0 && chart, ...remarks);
}
