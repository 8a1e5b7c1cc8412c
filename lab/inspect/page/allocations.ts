/** The allocators' panes side by side. They show one range of instructions, and their cursors move together. */

import { element, menu } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import { split } from "../../pages/split.ts";
import type { AllocationView, BlockView } from "../inspection.ts";
import { AllocationPane } from "./allocation.ts";
import type { Span } from "./range-chart.ts";
import type { Selection } from "./selection.ts";

const ZOOMS = [20, 40, 80, 160, 400, 1500];
const FIRST_ZOOM = 40;

export class Allocations {
  readonly panes: readonly AllocationPane[];
  readonly root: HTMLElement;
  private readonly slider = Object.assign(element("input"), {
    type: "range",
    min: "0",
    ariaLabel: "First instruction",
  });
  private readonly blocks: readonly BlockView[];
  private readonly length: number;
  private zoom: number;
  private span: Span = { start: 0, end: 0 };

  /** `onBlock` hears of the block that the cursor or the selection has gone to. */
  constructor(
    views: readonly AllocationView[],
    private readonly selection: Selection,
    private readonly onBlock: (block: BlockView) => void,
  ) {
    this.blocks = views[0].blocks;
    const length = Math.max(...views.map(({ blocks }) => blocks[blocks.length - 1].end));
    this.length = length;
    this.zoom = length <= 1.5 * FIRST_ZOOM ? length : FIRST_ZOOM;
    this.panes = views.map(
      (view, index) =>
        new AllocationPane(view, `allocation-${index}`, views.length === 1, selection, ({ instruction }) => {
          for (const pane of this.panes) if (pane.view !== view) pane.followTo(instruction);
          this.bringIntoView(instruction);
          onBlock(this.blockAt(instruction));
        }),
    );
    selection.onChange(() => this.followSelection());

    const zooms = [...ZOOMS.filter((zoom) => zoom < length), ...(length <= Math.max(...ZOOMS) ? [length] : [])];
    const names = zooms.map((count) => `${count === length ? "all " : ""}${plural(count, "instruction")}`);
    const zoomMenu = menu("Show", names, zooms.indexOf(this.zoom), (index) => {
      this.zoom = zooms[index];
      this.drawCharts(this.span.start);
    });
    this.slider.addEventListener("input", () => this.drawCharts(this.slider.valueAsNumber));
    this.slider.addEventListener("change", () => this.stepTo(this.span.start + (this.zoom >> 1)));
    const hint = element("span", "caption hint", "Click a value to mark it everywhere. In the code, ↑ and ↓ step.");
    const row = split("row", ...this.panes.map(({ pane }) => [pane.root, 100] as const));
    this.root = element("div", "workspace allocations", element("nav", "controls", hint, zoomMenu, this.slider), row);
  }

  stepTo(instruction: number): void {
    for (const pane of this.panes) pane.followTo(instruction);
    this.bringIntoView(instruction);
    this.onBlock(this.blockAt(instruction));
  }

  stepToHottestBlock(): void {
    const weightOf = ({ frequency, start, end }: BlockView): number => frequency * (end - start);
    const { start, end } = this.blocks.reduce((best, block) => (weightOf(block) > weightOf(best) ? block : best));
    this.drawCharts(start - Math.max(0, (this.zoom - end + start) >> 1));
    this.stepTo(start);
  }

  private bringIntoView(instruction: number): void {
    if (instruction < this.span.start || instruction >= this.span.end) this.drawCharts(instruction - (this.zoom >> 1));
  }

  private drawCharts(from: number): void {
    const { zoom, length } = this;
    const start = Math.max(0, Math.min(from, length - zoom));
    this.span = { start, end: start + zoom };
    Object.assign(this.slider, { max: String(length - zoom), value: String(start), disabled: zoom === length });
    for (const pane of this.panes) pane.drawCharts(this.span);
  }

  /** Brings what was clicked into the charts, unless some of it is there already. */
  private followSelection(): void {
    const { span } = this;
    const { picked, marks } = this.selection;
    const block = this.blocks.find(({ id }) => `b${id}` === picked);
    if (block !== undefined) {
      this.stepTo(block.start);
      return;
    }
    const places = this.panes[0].view.ranges.segments.filter(({ value }) => marks.has(value));
    if (places.length === 0 || places.some(({ start, end }) => end > span.start && start < span.end)) return;
    const first = Math.floor(places.reduce((least, { start }) => Math.min(least, start), Infinity));
    this.drawCharts(first - 2);
    this.onBlock(this.blockAt(first));
  }

  private blockAt(instruction: number): BlockView {
    return this.blocks.find(({ end }) => instruction < end) ?? this.blocks[0];
  }
}
