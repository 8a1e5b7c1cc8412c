/** The IR after one pass, or after two side by side with their differences. */

import { diffArrays } from "diff";
import { element, menu } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import { Pane } from "../../pages/pane.ts";
import { split } from "../../pages/split.ts";
import type { Stage } from "../inspection.ts";
import { CodeList, type Row } from "./code-list.ts";
import type { Selection } from "./selection.ts";

const DIFF_TIMEOUT_MS = 3000;
const GAP: Row = { text: "", className: "gap" };

function linesOf({ text }: Stage): string[] {
  return text.trimEnd().split("\n");
}

/** Passes renumber blocks and frame states and rescale frequencies, which are not changes worth showing. */
function withoutNumbering(line: string): string {
  return line.replace(/\b[bs]\d+\b| frequency=\S+/g, "");
}

function rowOf(text: string, change = ""): Row {
  return { text, className: /^b\d+:/.test(text) ? `label ${change}` : change };
}

/** Marks the lines that `others` has nowhere. This takes linear time, unlike a diff. */
function markMissing(lines: readonly string[], others: readonly string[], change: string): Row[] {
  const known = new Set(others.map(withoutNumbering));
  return lines.map((line) => rowOf(line, known.has(withoutNumbering(line)) ? "" : change));
}

/** Two columns of one length, with equal lines beside each other. Undefined if the diff takes too long. */
function align(left: readonly string[], right: readonly string[]): [Row[], Row[]] | undefined {
  const changes = diffArrays(left.map(withoutNumbering), right.map(withoutNumbering), { timeout: DIFF_TIMEOUT_MS });
  if (changes === undefined) return undefined;
  const columns: [Row[], Row[]] = [[], []];
  const level = (): void => {
    const length = Math.max(columns[0].length, columns[1].length);
    for (const column of columns) while (column.length < length) column.push(GAP);
  };
  let [nextLeft, nextRight] = [0, 0];
  for (const { added, removed, count } of changes) {
    if (!added && !removed) level();
    for (let taken = 0; taken < count; taken++) {
      if (!added) columns[0].push(rowOf(left[nextLeft++], removed ? "removed" : ""));
      if (!removed) columns[1].push(rowOf(right[nextRight++], added ? "added" : ""));
    }
  }
  level();
  return columns;
}

export class StagesPane {
  readonly pane: Pane;
  readonly code: CodeList;
  readonly other: CodeList;
  private readonly summary = element("span", "caption");
  private readonly columns: HTMLElement;
  private shown: number;
  private compared: number | undefined;

  constructor(
    private readonly stages: readonly Stage[],
    selection: Selection,
  ) {
    this.code = new CodeList(selection);
    this.other = new CodeList(selection);
    this.shown = stages.length - 1;
    const names = stages.map(({ name }) => name);
    const after = menu("after", names, this.shown, (index) => {
      this.shown = index;
      this.show();
      this.code.revealMarked();
    });
    const against = menu("diff", ["none", ...names], 0, (index) => {
      const wasCompared = this.compared !== undefined;
      this.compared = index === 0 ? undefined : index - 1;
      // Two columns need the room.
      if (wasCompared !== index > 0) this.pane.setMaximized(index > 0);
      this.show();
    });
    this.columns = split("row", [this.other.root, 50], [this.code.root, 50]);
    for (const [from, to] of [
      [this.code, this.other],
      [this.other, this.code],
    ]) {
      from.root.addEventListener("scroll", () => {
        if (this.compared !== undefined) to.root.scrollTop = from.root.scrollTop;
      });
    }
    this.pane = new Pane("ir", [{ title: "IR", content: this.columns, controls: [this.summary, after, against] }]);
    this.show();
  }

  private show(): void {
    const { stages, shown, compared } = this;
    const tokensOf = (index: number) => (index === stages.length - 1 ? "values and blocks" : "values");
    const lines = linesOf(stages[shown]);
    const earlier = linesOf(stages[compared ?? Math.max(0, shown - 1)]);
    this.columns.classList.toggle("single", compared === undefined);
    this.summary.hidden = compared === undefined;
    if (compared === undefined) {
      this.code.show(markMissing(lines, earlier, "added"), tokensOf(shown));
      return;
    }
    const aligned = align(earlier, lines);
    const [left, right] = aligned ?? [markMissing(earlier, lines, "removed"), markMissing(lines, earlier, "added")];
    const isChanged = ({ className = "" }: Row): boolean => /added|removed/.test(className);
    const [removed, added] = [left, right].map((rows) => rows.filter(isChanged).length);
    const remark = aligned === undefined ? "; too many differences to align" : "";
    this.summary.textContent = `From ${stages[compared].name} (left) to ${stages[shown].name} (right): ${plural(removed, "line")} removed, ${added} added${remark}`;
    this.other.show(left, tokensOf(compared));
    this.code.show(right, tokensOf(shown));
    const first = right.findIndex((row, index) => isChanged(row) || isChanged(left[index] ?? GAP));
    if (first >= 0) this.code.list.reveal(first);
  }
}
