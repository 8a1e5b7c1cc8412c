/** The user's allocator beside the built-in ones. Rows arrive one at a time. */

import { button, element, fill, remark } from "../../pages/dom.ts";
import { formatCompact, formatRatio, ratio } from "../../pages/numbers.ts";
import { type Column, numberColumn, SortableTable } from "../../pages/sortable-table.ts";
import type { RankedAllocator } from "../protocol.ts";

type Figure = keyof NonNullable<RankedAllocator["figures"]>;

function figureColumn(heading: string, name: Figure): Column<RankedAllocator> {
  return numberColumn(heading, ({ figures }) => figures?.[name], formatCompact);
}

export class Ranking {
  readonly root = element("div", "scrolls ranking");
  private readonly table = new SortableTable<RankedAllocator>("Cost", false);
  private rows: RankedAllocator[] = [];

  /** `onInspect` shows the user's allocation of a function. */
  constructor(private readonly onInspect: (method: string) => void) {
    this.say("“Check and rank” in the allocator tab compares your allocator with the built-in ones on this program.");
  }

  say(message: string, className = "placeholder"): void {
    this.rows = [];
    fill(this.root, element("p", className, message));
  }

  add(row: RankedAllocator, scope: string): void {
    this.rows.push(row);
    const [{ name, figures, failure }] = this.rows;
    if (failure !== undefined) {
      const { kind, method, message } = failure;
      const heading = element("b", "failure", `${name} ${kind === "wrong" ? "is wrong" : "crashed"} in ${method}: `);
      const show = kind === "wrong" && button("Show the failing instruction", () => this.onInspect(method));
      fill(this.root, element("p", "verdict", heading, message), element("p", "verdict", show));
      return;
    }
    const costs = this.rows.flatMap((each) => each.figures?.cost ?? []);
    const rankOf = (cost: number): number => 1 + costs.filter((other) => other < cost).length;
    const best = Math.min(...costs);
    const columns: Column<RankedAllocator>[] = [
      {
        heading: "Allocator",
        text: true,
        value: (each) => each.name,
        cell: (each) => element("span", each.isUsers ? "yours" : "", each.name, each.notes.length > 0 && " *"),
      },
      figureColumn("Cost", "cost"),
      {
        heading: "Of best",
        value: (each) => each.figures?.cost,
        cell: (each) => (each.figures ? formatRatio(ratio(each.figures.cost, best)) : each.failure?.kind),
      },
      figureColumn("Spills", "spills"),
      figureColumn("Reloads", "reloads"),
      figureColumn("Moves", "moves"),
      figureColumn("Saves", "calleeSaves"),
      figureColumn("Work", "workUnits"),
    ];
    this.table.show(columns, this.rows);
    const verdict = `${name} passes the checker, and ranks ${rankOf(figures?.cost ?? 0)} of ${costs.length} by cost`;
    const remarks = this.rows.flatMap(({ name, notes, failure }) =>
      notes.concat(failure?.message ?? []).map((note) => remark(`* ${name}, ${note}`)),
    );
    fill(this.root, element("p", "verdict", element("b", "", verdict), ` for ${scope}.`), this.table.root, ...remarks);
  }
}
