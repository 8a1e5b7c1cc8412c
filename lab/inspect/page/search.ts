/** Searches the listings that are open. The browser's own search cannot, since it sees only the rows in view. */

import { element } from "../../pages/dom.ts";
import type { CodeList } from "./code-list.ts";

export class Search {
  readonly input = Object.assign(element("input", "field"), {
    type: "search",
    placeholder: "Search  /",
    ariaLabel: "Search",
  });
  private readonly status = element("output", "caption");
  readonly root = element("label", "control search", this.status, this.input);
  private current = 0;

  constructor(private readonly lists: readonly CodeList[]) {
    this.input.addEventListener("input", () => this.showMatch(0));
    this.input.addEventListener("keydown", ({ key, shiftKey }) => {
      if (key === "Enter") this.showMatch(this.current + (shiftKey ? -1 : 1));
    });
  }

  private showMatch(position: number): void {
    const query = this.input.value.toLowerCase();
    for (const list of this.lists) Object.assign(list, { query, match: undefined });
    const matches = this.lists.flatMap((list) => list.matchingRows().map((row) => ({ list, row })));
    this.current = matches.length === 0 ? 0 : (position + matches.length) % matches.length;
    const match = matches.at(this.current);
    if (match !== undefined) {
      match.list.match = match.row;
      match.list.list.reveal(match.row);
    }
    const found = match === undefined ? "no match" : `${this.current + 1} of ${matches.length}`;
    this.status.textContent = query === "" ? "" : found;
    for (const { list } of this.lists) list.draw();
  }
}
