/** The sortable table of allocators, with their failures and notes. */

import { TRAFFIC_COLORS } from "../../pages/colors.ts";
import { card, element, fill, legend, swatch } from "../../pages/dom.ts";
import { formatNumber, formatRatio, ratio } from "../../pages/numbers.ts";
import { type Column, SortableTable } from "../../pages/sortable-table.ts";
import { describeBound, distanceColumns, distanceOf } from "../distance.ts";
import { leastTotal, type TimedTotal, timedTotals } from "../payoff.ts";
import type { Figures, Results } from "../results.ts";
import {
  costPoints,
  describeFailures,
  isMeasured,
  leastCost,
  neverTriggered,
  remarksOn,
  spreadOf,
  standingsOf,
  type Total,
} from "../summary.ts";
import { describeBreakEven } from "../verdict.ts";
import type { ColorOf } from "./charts.ts";

const BAR_COLORS = { "spills and reloads": TRAFFIC_COLORS.spill, "moves and callee saves": TRAFFIC_COLORS.move };

function numeric(heading: string, value: (total: Total) => number | undefined, format = formatNumber): Column<Total> {
  const cell = (total: Total): string | undefined => {
    const number = value(total);
    return number === undefined ? undefined : format(number);
  };
  return { heading, value, cell };
}

function figure(heading: string, name: keyof Figures): Column<Total> {
  return numeric(heading, ({ figures }) => figures?.[name]);
}

function costBar({ cost, memoryCost }: Figures, most: number): HTMLElement {
  const parts = Object.values(BAR_COLORS).map((color, index) => {
    const part = element("span");
    part.style.background = color;
    part.style.width = `${(100 * [memoryCost, cost - memoryCost][index]) / (most || 1)}%`;
    return part;
  });
  return element("span", "bar", ...parts);
}

function runTimeColumns(timed: ReadonlyMap<Total, TimedTotal>): Column<Total>[] {
  const best = leastTotal([...timed.values()]);
  const wins = (total: Total): string | undefined => {
    const own = timed.get(total);
    return own && describeBreakEven(own, best);
  };
  return [
    numeric("Compile, ms", (total) => timed.get(total)?.compile.value),
    numeric("Run, ms", (total) => timed.get(total)?.run.value),
    numeric("Total, ms", (total) => timed.get(total)?.total.value),
    { heading: "Wins", text: true, value: wins, cell: wins },
  ];
}

export class Ranking {
  readonly card = card("ranking", "Allocators", legend(BAR_COLORS));
  private readonly table = new SortableTable<Total>("Cost", false);

  constructor(
    private readonly results: Results,
    private readonly colorOf: ColorOf,
  ) {
    this.card.caption.append("Every row with figures has passed the checker. Click a heading to sort.");
  }

  show(totals: readonly Total[]): void {
    const best = leastCost(totals);
    const most = Math.max(...totals.map(({ figures }) => figures?.cost ?? 0));
    const standings = standingsOf(costPoints(totals));
    const columns: Column<Total>[] = [
      {
        heading: "Allocator",
        text: true,
        value: ({ label }) => label,
        cell: (total) =>
          element(
            "span",
            standings.get(total) === "front" ? "on-front" : "",
            swatch(this.colorOf(total)),
            total.label,
            standings.get(total) === "tie" ? " (tie)" : "",
            neverTriggered(total) ? " (never triggered)" : "",
          ),
      },
      figure("Time, ms", "allocateMs"),
      numeric(
        "Spread",
        (total) => (isMeasured(total) ? spreadOf(total) : undefined),
        (share) => `±${Math.round(100 * share)}%`,
      ),
      figure("Work units", "workUnits"),
      figure("Spills", "spills"),
      figure("Reloads", "reloads"),
      figure("Moves", "moves"),
      figure("Callee saves", "calleeSaves"),
      figure("Cost", "cost"),
      {
        heading: "Cost by kind",
        text: true,
        value: ({ figures }) => figures?.memoryCost,
        cell: (total) =>
          isMeasured(total) ? costBar(total.figures, most) : element("span", "failure", describeFailures(total)),
      },
      numeric("Of best", ({ figures }) => figures && ratio(figures.cost, best), formatRatio),
      figure("Instructions", "codeSize"),
      figure("Frame bytes", "frameBytes"),
    ];
    const timed = new Map(timedTotals(totals).map((own) => [own.source, own]));
    if (timed.size > 0) columns.splice(1, 0, ...runTimeColumns(timed));
    const distances = new Map(totals.map((total) => [total, distanceOf(this.results, total)]));
    const distance = distances.get(totals[0]);
    for (const { heading, figureOf, format } of distanceColumns(distance)) {
      const figure = (total: Total): number | undefined => {
        const own = distances.get(total);
        return own && figureOf(own);
      };
      columns.push(numeric(heading[0].toUpperCase() + heading.slice(1), figure, format));
    }
    this.table.show(columns, totals);
    const remarks = [...(distance ? [describeBound(distance)] : []), ...totals.flatMap(remarksOn)].map((remark) =>
      element("p", "remark", remark),
    );
    fill(this.card.body, [element("div", "scrolls", this.table.root), ...remarks]);
  }
}
