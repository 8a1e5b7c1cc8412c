/** One allocator's pane: its live ranges, its code with a cursor, and what the locations hold at the cursor. */

import { chartWidth, element, fill, menu, onResize, remark } from "../../pages/dom.ts";
import { formatCompact } from "../../pages/numbers.ts";
import { Pane } from "../../pages/pane.ts";
import { split } from "../../pages/split.ts";
import type { AllocationView, CodeLine } from "../inspection.ts";
import { extentOf, stateAt } from "../state.ts";
import { CodeList, type Row } from "./code-list.ts";
import { offsetOf, pressureChart, rangeChart, type Span } from "./range-chart.ts";
import type { Selection } from "./selection.ts";

const COMMENT_COLUMN = 30;
const EMPTY = "·";

function figures({ quality }: AllocationView): HTMLElement[] {
  if (quality === undefined) return [element("span", "failure", "wrong allocation")];
  const { spills, reloads, moves, calleeSaves: saves, cost } = quality;
  return Object.entries({ spills, reloads, moves, saves, cost }).map(([name, value]) =>
    element("span", `figure ${name.replace(/s$/, "")}`, element("b", "", formatCompact(value)), ` ${name}`),
  );
}

function assemblyRows({ assembly, errors }: AllocationView): Row[] {
  const failing = new Set(errors.map(({ line }) => line));
  return assembly.map(({ kind, text, comment, instruction }, index) => ({
    gutter: kind === "instruction" ? String(instruction) : "",
    text: kind === "label" ? text : text.padEnd(COMMENT_COLUMN),
    comment,
    className: failing.has(index) ? `${kind} wrong` : kind,
  }));
}

function stateRows({ ranges, assembly, errors }: AllocationView, line: number): Row[] {
  const states = stateAt(ranges, assembly[line]);
  for (const { location } of errors.filter((error) => error.line === line)) {
    // A location that the code reads and never writes has no live range.
    if (location && !states.some((state) => state.location === location)) states.unshift({ location, isSlot: false });
  }
  const width = Math.max(0, ...states.map(({ location }) => location.length));
  return states.map(({ location, before = EMPTY, after = EMPTY }) => {
    const error = errors.find((each) => each.line === line && each.location === location);
    const text = `${location.padEnd(width)} ${before}`;
    if (error !== undefined) return { text, className: "wrong", comment: error.value && `not ${error.value}` };
    if (after !== before) return { text: `${text} → ${after}`, className: after === EMPTY ? "freed" : "added" };
    return { text, className: before === EMPTY ? "freed" : "" };
  });
}

export class AllocationPane {
  readonly pane: Pane;
  readonly code: CodeList;
  /** WebAssembly text or machine code, in the place of `code`. */
  readonly encoded: CodeList;
  private readonly state: CodeList;
  private readonly stateTitle = element("p", "caption");
  private readonly ranges = element("div", "scrolls");
  private readonly pressure = element("div");
  private readonly marker = element("div", "marker");
  private readonly charts = element("div", "charts", this.ranges, this.pressure, this.marker);
  private span: Span = { start: 0, end: 1 };

  /** `onStep` hears of each line that the user moves the cursor to. A pane that is alone lays its parts in a row. */
  constructor(
    readonly view: AllocationView,
    id: string,
    isAlone: boolean,
    private readonly selection: Selection,
    private readonly onStep: (line: CodeLine) => void,
  ) {
    const { allocator, wat, machineCode, notes, assembly } = view;
    this.code = new CodeList(selection).show(assemblyRows(view), "values and blocks");
    this.encoded = new CodeList(selection);
    this.state = new CodeList(selection);
    this.code.root.classList.add("assembly");
    this.code.root.ariaLabel = `Code from ${allocator}. The arrow keys step through it.`;
    this.code.root.addEventListener("keydown", (event) => this.onKey(event));
    this.code.root.addEventListener("click", ({ target }) => {
      const row = target instanceof Element ? target.closest<HTMLElement>("[data-row]") : null;
      if (row !== null) this.stepTo(Number(row.dataset.row));
    });
    onResize(this.charts, () => this.drawCharts(this.span));

    const text = wat ?? machineCode;
    this.encoded.root.hidden = true;
    const forms =
      text !== undefined &&
      menu("Code", ["assembly", wat === undefined ? "machine code" : "WAT"], 0, (choice) => {
        if (this.encoded.rows.length === 0) this.encoded.showText(text);
        this.code.root.hidden = choice === 1;
        this.encoded.root.hidden = choice === 0;
      });
    const code = element("div", "stack", ...notes.map(remark), this.code.root, this.encoded.root);
    const state = element("div", "stack state", this.stateTitle, this.state.root);
    const parts = isAlone
      ? split("row", [this.charts, 41], [code, 42], [state, 17])
      : split("column", [this.charts, 61], [split("row", [code, 73], [state, 27]), 39]);
    const content =
      assembly.length > 0 ? parts : element("p", "placeholder", "A malformed result has no code to show.");
    this.pane = new Pane(id, [{ title: allocator, content, controls: [...figures(view), forms] }]);
    this.pane.root.classList.add("allocation");
  }

  drawCharts(span: Span): void {
    this.span = span;
    if (this.charts.clientHeight === 0) return;
    const width = chartWidth(this.ranges);
    fill(this.pressure, pressureChart(this.view, span, width));
    this.selection.paint(fill(this.ranges, rangeChart(this.view, span, width, this.ranges.clientHeight)));
    this.placeMarker();
  }

  /** Moves the cursor as the user would. */
  stepTo(line: number): void {
    const { assembly } = this.view;
    if (assembly.length === 0) return;
    const index = Math.max(0, Math.min(line, assembly.length - 1));
    this.setCursor(index);
    this.onStep(assembly[index]);
  }

  /** An instruction that this allocation omits is stood for by the next. */
  followTo(instruction: number): void {
    const line = this.view.assembly.findIndex((each) => each.kind === "instruction" && each.instruction >= instruction);
    if (line >= 0) this.setCursor(line);
  }

  private setCursor(line: number): void {
    const { kind, instruction, text } = this.view.assembly[line];
    this.code.cursor = line;
    this.code.list.reveal(line);
    this.code.list.draw();
    const rows = stateRows(this.view, line);
    this.state.show(rows, "values");
    const notable = ["wrong", "added"].map((name) => rows.findIndex(({ className }) => className === name));
    this.state.list.reveal(notable.find((index) => index >= 0) ?? this.state.list.rowsInView[0]);
    const places = { label: `Entry of ${text.slice(0, -1)}`, instruction: `At instruction ${instruction}` };
    this.stateTitle.textContent =
      kind === "label" || kind === "instruction" ? places[kind] : `At a ${kind} before ${instruction}`;
    this.placeMarker();
  }

  private placeMarker(): void {
    const { span, code, view } = this;
    const [position] = code.cursor === undefined ? [-1] : extentOf(view.assembly[code.cursor]);
    this.marker.hidden = position < span.start || position > span.end;
    this.marker.style.left = `${offsetOf(position, span, chartWidth(this.ranges))}px`;
  }

  private onKey(event: KeyboardEvent): void {
    const [top, bottom] = this.code.list.rowsInView;
    const steps: Readonly<Record<string, number | undefined>> = {
      ArrowDown: 1,
      ArrowUp: -1,
      j: 1,
      k: -1,
      PageDown: bottom - top,
      PageUp: top - bottom,
      End: Infinity,
      Home: -Infinity,
    };
    const step = steps[event.key];
    if (step === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    this.stepTo((this.code.cursor ?? 0) + step);
  }
}
