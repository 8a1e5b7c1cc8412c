/** The sortable table of allocators, with their failures and notes. */

import { TRAFFIC_COLORS } from "../../pages/colors.ts";
import { capitalized, card, element, fill, legend, remark, swatch } from "../../pages/dom.ts";
import { formatPercent, formatRatio, ratio } from "../../pages/numbers.ts";
import { type Column, numberColumn, SortableTable } from "../../pages/sortable-table.ts";
import { describeBound, distanceColumns, distanceOf } from "../distance.ts";
import { leastTotal, type TimedTotal, timedTotals } from "../payoff.ts";
import type { Figures, Results } from "../results.ts";
import {
  costPoints,
  describeFailures,
  type FigureColumn,
  figureColumns,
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

function numberColumns(columns: readonly FigureColumn[]): Column<Total>[] {
  return columns.map(([heading, figureOf, format]) => numberColumn(capitalized(heading), figureOf, format));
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
    numberColumn("Compile, ms", (total) => timed.get(total)?.compile.value),
    numberColumn("Run, ms", (total) => timed.get(total)?.run.value),
    numberColumn("Total, ms", (total) => timed.get(total)?.total.value),
    { heading: "Wins", text: true, value: wins },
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
    const timed = new Map(timedTotals(totals).map((own) => [own.source, own]));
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
      ...(timed.size > 0 ? runTimeColumns(timed) : []),
      ...numberColumns([
        ...figureColumns({ "Time, ms": "allocateMs" }),
        ["Spread", spreadOf, (share) => `±${formatPercent(share)}`],
        ...figureColumns({ "Work units": "workUnits", Spills: "spills", Reloads: "reloads", Moves: "moves" }),
        ...figureColumns({ "Callee saves": "calleeSaves", Cost: "cost" }),
      ]),
      {
        heading: "Cost by kind",
        text: true,
        value: ({ figures }) => figures?.memoryCost,
        cell: (total) =>
          isMeasured(total) ? costBar(total.figures, most) : element("span", "failure", describeFailures(total)),
      },
      ...numberColumns([
        ["Of best", ({ figures }) => figures && ratio(figures.cost, best), formatRatio],
        ...figureColumns({ Instructions: "codeSize", "Frame bytes": "frameBytes" }),
        ...distanceColumns(this.results, totals),
      ]),
    ];
    this.table.show(columns, totals);
    const distance = distanceOf(this.results, totals[0]);
    const remarks = [...(distance ? [describeBound(distance)] : []), ...totals.flatMap(remarksOn)];
    fill(this.card.body, element("div", "scrolls", this.table.root), ...remarks.map(remark));
  }
}
