/** Two allocators, function by function. */

import * as Plot from "@observablehq/plot";
import { MUTED, SURFACE } from "../../pages/colors.ts";
import { button, card, chartWidth, element, fill, menu } from "../../pages/dom.ts";
import { formatCompact, formatNumber, formatRatio, plural, ratio } from "../../pages/numbers.ts";
import { type Column, numberColumn, SortableTable } from "../../pages/sortable-table.ts";
import type { ComparePageData } from "../inspections.ts";
import { DIFFERENCES_SHOWN, type FunctionPair, pairFunctions, type Total } from "../summary.ts";
import { showAllocations } from "./allocations-dialog.ts";
import { type ColorOf, logAxis, MARGINS } from "./charts.ts";

export class Differences {
  readonly card;
  private readonly table = new SortableTable<FunctionPair>("Difference", true, DIFFERENCES_SHOWN);
  private readonly chart = element("div", "chart body");
  private totals: readonly Total[] = [];

  /** `chosen` holds the labels of the two. */
  constructor(
    private readonly results: ComparePageData,
    private readonly colorOf: ColorOf,
    labels: readonly string[],
    private readonly chosen: string[],
  ) {
    const menus = ["A", "B"].map((name, side) =>
      menu(name, labels, labels.indexOf(chosen[side]), (index) => {
        chosen[side] = labels[index];
        this.show(this.totals);
      }),
    );
    this.card = card("differences", "Where two allocators differ most", ...menus);
    this.card.body.append(element("div", "columns", this.chart, element("div", "scrolls", this.table.root)));
  }

  show(totals: readonly Total[]): void {
    this.totals = totals;
    const [a, b] = this.chosen.map((wanted) => totals.find(({ label }) => label === wanted) ?? totals[0]);
    const pairs = pairFunctions(this.results, a, b);
    const wins = [pairs.filter((pair) => pair.a < pair.b).length, pairs.filter((pair) => pair.b < pair.a).length];
    const ties = pairs.length - wins[0] - wins[1];
    this.card.caption.textContent = `${a.label} is cheaper in ${plural(wins[0], "function")} and ${b.label} in ${wins[1]}; ${ties} tie. Click a function to see its two allocations.`;
    const columns: Column<FunctionPair>[] = [
      {
        heading: "Function",
        text: true,
        value: ({ name }) => name,
        cell: (pair) => button(pair.name, () => showAllocations(this.results.inspections, pair, [a, b]), "link"),
      },
      { heading: "Workload", text: true, value: ({ workload }) => workload },
      numberColumn("Nodes", ({ nodes }) => nodes),
      numberColumn("Cost of A", (pair) => pair.a),
      numberColumn("Cost of B", (pair) => pair.b),
      numberColumn("Difference", (pair) => Math.abs(pair.a - pair.b)),
      numberColumn("B ÷ A", (pair) => ratio(pair.b, pair.a), formatRatio),
    ];
    this.table.show(columns, pairs);
    const colors = (pair: FunctionPair): string => (pair.a === pair.b ? MUTED : this.colorOf(pair.a < pair.b ? a : b));
    fill(this.chart, pairsChart(pairs, colors, chartWidth(this.chart)));
  }
}

function pairsChart(
  all: readonly FunctionPair[],
  colorOf: (pair: FunctionPair) => string,
  width: number,
): Element | undefined {
  // Logarithmic axes have no place for a function that costs nothing.
  const pairs = all.filter(({ a, b }) => a > 0 && b > 0);
  if (pairs.length === 0) return undefined;
  const reach = 1.1 * pairs.reduce((most, { a, b }) => Math.max(most, a / b, b / a), 1.2);
  const low = pairs.reduce((least, { a }) => Math.min(least, a), Infinity) / 1.5;
  const high = pairs.reduce((most, { a }) => Math.max(most, a), 0) * 1.5;
  const position = { x: "a", y: ({ a, b }: FunctionPair) => b / a };
  const title = ({ name, a, b }: FunctionPair): string => `${name}\nA ${formatNumber(a)}, B ${formatNumber(b)}`;
  return Plot.plot({
    width,
    height: 350,
    ...MARGINS,
    x: { type: "log", domain: [low, high], label: "cost of A" },
    y: { type: "log", domain: [1 / reach, reach], label: "B ÷ A" },
    r: { range: [1.5, 11] },
    color: { type: "identity" },
    marks: [
      logAxis("x", [low, high], formatCompact),
      logAxis("y", [1 / reach, reach], formatRatio),
      Plot.ruleY([1], { stroke: MUTED }),
      Plot.dot(pairs, { ...position, r: "nodes", fill: colorOf, fillOpacity: 0.6, stroke: SURFACE, strokeWidth: 0.5 }),
      Plot.tip(pairs, Plot.pointer({ ...position, title })),
    ],
  });
}
