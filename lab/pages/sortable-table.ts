/** A table that sorts by the heading that is clicked, and keeps that order when it gets new rows. */

import { type Child, element, fill } from "./dom.ts";
import { formatIfAny } from "./numbers.ts";

export interface Column<Item> {
  readonly heading: string;
  /** What the column sorts by. Rows without a value come last. */
  readonly value: (item: Item) => number | string | undefined;
  /** By default the value itself. */
  readonly cell?: (item: Item) => Child;
  readonly text?: boolean;
}

export function numberColumn<Item>(
  heading: string,
  value: (item: Item) => number | undefined,
  format?: (value: number) => string,
): Column<Item> {
  return { heading, value, cell: (item) => formatIfAny(value(item), format) };
}

function cellOf<Item>({ value, cell }: Column<Item>, item: Item): Child {
  return cell ? cell(item) : value(item)?.toString();
}

export class SortableTable<Item> {
  readonly root = element("table");
  private columns: readonly Column<Item>[] = [];
  private items: readonly Item[] = [];

  /** Only the first `limit` rows in the chosen order are shown. */
  constructor(
    private sortedBy: string,
    private descending: boolean,
    private readonly limit = Infinity,
  ) {}

  show(columns: readonly Column<Item>[], items: readonly Item[]): void {
    this.columns = columns;
    this.items = items;
    const rows = this.sorted().map((item) =>
      element("tr", "", ...columns.map((column) => element("td", column.text ? "text" : "", cellOf(column, item)))),
    );
    const headings = element("tr", "", ...columns.map((column, index) => this.heading(column, index)));
    fill(this.root, element("thead", "", headings), element("tbody", "", ...rows));
  }

  private sorted(): Item[] {
    const { value } = this.columns.find(({ heading }) => heading === this.sortedBy) ?? this.columns[0];
    const keyed = this.items.map((item) => ({ item, key: value(item) }));
    keyed.sort(({ key: a }, { key: b }) => {
      if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
      return (Number(a > b) - Number(a < b)) * (this.descending ? -1 : 1);
    });
    return keyed.slice(0, this.limit).map(({ item }) => item);
  }

  private heading({ heading, text }: Column<Item>, index: number): HTMLElement {
    const button = element("button", "", heading);
    const cell = element("th", text ? "text" : "", button);
    if (heading === this.sortedBy) cell.ariaSort = this.descending ? "descending" : "ascending";
    button.addEventListener("click", () => {
      this.descending = heading === this.sortedBy && !this.descending;
      this.sortedBy = heading;
      this.show(this.columns, this.items);
      this.root.querySelectorAll<HTMLElement>("th button")[index].focus();
    });
    return cell;
  }
}
