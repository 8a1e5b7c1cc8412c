/** The panes of text: source, bytecode, IR, assembly and WAT. */

import { type Child, card, element, fill, menu } from "../../pages/dom.ts";
import { formatCompact, plural } from "../../pages/numbers.ts";
import type { AllocationView, Listing, Stage } from "../inspection.ts";
import { markable, withTokens } from "./marking.ts";

export function codePane(): HTMLElement {
  const pane = element("div", "code scrolls");
  pane.tabIndex = 0;
  return pane;
}

function showLines(pane: HTMLElement, lines: readonly Child[]): HTMLElement {
  return fill(pane, [fill(element("div", "lines"), lines)]);
}

export function originCard({ title, lines }: Listing): HTMLElement {
  const most = lines.reduce((highest, { executions = 0 }) => Math.max(highest, executions), 0);
  const rows = lines.map(({ label, text, mark, executions, seen }) => {
    const heat = element("span", "heat", executions ? formatCompact(executions) : "");
    heat.style.setProperty("--share", String((executions ?? 0) / (most || 1)));
    const row = element(
      "div",
      executions === most ? "line hottest" : "line",
      element("span", "gutter", label),
      most > 0 && heat,
      text,
      seen && element("span", "comment", seen),
    );
    return mark === undefined ? row : markable(row, mark);
  });
  const { root, body } = card(
    title.toLowerCase().replace(/ .*/, ""),
    title,
    most > 0 && element("span", "caption", "times interpreted"),
  );
  body.append(showLines(codePane(), rows));
  return root;
}

/** Renumbered blocks and frame states are no news. */
function essence(line: string): string {
  return line.replace(/\b[bs]\d+\b/g, "");
}

export function stagesCard(stages: readonly Stage[], onRedraw: () => void): HTMLElement {
  const pane = codePane();
  const summary = element("span", "caption");
  const show = (index: number): void => {
    const lines = stages[index].text.trimEnd().split("\n");
    const previous = stages[index - 1]?.text.trimEnd().split("\n") ?? lines;
    const known = new Set(previous.map(essence));
    const isLast = index === stages.length - 1;
    const rows = lines.map((line) => {
      const row = element("div", known.has(essence(line)) ? "line" : "line changed", withTokens("", line, isLast));
      if (/^b\d+:/.test(line)) row.querySelector(".token")?.classList.add("label");
      return row;
    });
    const growth = lines.length - previous.length;
    summary.textContent =
      plural(lines.length, "line") + (growth === 0 ? "" : ` (${growth > 0 ? "+" : "−"}${Math.abs(growth)})`);
    showLines(pane, rows);
  };
  const choices = menu(
    "after",
    stages.map(({ name }) => name),
    stages.length - 1,
    (index) => {
      show(index);
      onRedraw();
    },
  );
  const { root, body } = card("ir", "IR", summary, choices);
  body.append(pane);
  show(stages.length - 1);
  return root;
}

export function showAssembly(pane: HTMLElement, { assembly }: AllocationView): void {
  const rows = assembly.map(({ kind, text, comment, instruction }) => {
    const gutter = element("span", "gutter", kind === "instruction" ? String(instruction) : "");
    return element(
      "div",
      `line ${kind}`,
      gutter,
      withTokens("operation", text, true),
      withTokens("comment", comment, false),
    );
  });
  showLines(pane, rows);
}

export function showPlain(pane: HTMLElement, text: string): void {
  showLines(
    pane,
    text.split("\n").map((line) => element("div", "line", line)),
  );
}
