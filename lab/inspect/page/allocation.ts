/** One allocator's column: its figures, its live ranges and its code. */

import { card, chartWidth, element, fill, menu } from "../../pages/dom.ts";
import { formatCompact } from "../../pages/numbers.ts";
import type { AllocationView } from "../inspection.ts";
import { codePane, showAssembly, showPlain } from "./listings.ts";
import { reveal } from "./marking.ts";
import { pressureChart, rangeChart, type Span } from "./range-chart.ts";

export class AllocationColumn {
  readonly root: HTMLElement;
  private readonly charts = element("div", "body charts");
  private readonly code = codePane();

  constructor(
    private readonly view: AllocationView,
    index: number,
    onRedraw: () => void,
  ) {
    const { allocator, quality, wat, machineCode, notes } = view;
    const encoded = wat ?? machineCode;
    const figures = [
      [quality.spills, "spills", "spill"],
      [quality.reloads, "reloads", "reload"],
      [quality.moves, "moves", "move"],
      [quality.cost, "cost", "cost"],
    ] as const;
    const tiles = figures.map(([value, name, kind]) =>
      element("span", `figure ${kind}`, element("b", "", formatCompact(value)), ` ${name}`),
    );
    const forms =
      encoded !== undefined &&
      menu("Code", ["assembly", wat === undefined ? "machine code" : "WAT"], 0, (choice) => {
        if (choice === 0) showAssembly(this.code, view);
        else showPlain(this.code, encoded);
        onRedraw();
      });
    const { root, body } = card(`allocation-${index}`, allocator, ...tiles, forms);
    body.append(...notes.map((note) => element("p", "remark", note)), this.charts, this.code);
    root.classList.add("allocation");
    this.root = root;
    showAssembly(this.code, view);
  }

  drawCharts(span: Span, rowRoom: number): void {
    const width = chartWidth(this.charts);
    fill(this.charts, [rangeChart(this.view, span, width, rowRoom), pressureChart(this.view, span, width)]);
  }

  scrollToBlock(id: number): void {
    reveal(this.code, this.code.querySelectorAll(".label")[id]);
  }
}
