/** The page of `spillway inspect --html`. This runs in the browser. */

import { card, element, fill, masthead, menu, onWidthChange, readData } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import type { BlockView, Inspection } from "../inspection.ts";
import { AllocationColumn } from "./allocation.ts";
import { flowGraph } from "./flow-graph.ts";
import { guardsCard } from "./guards.ts";
import { originCard, stagesCard } from "./listings.ts";
import { Marking, reveal } from "./marking.ts";
import { rowsIn, type Span } from "./range-chart.ts";

/** More would take the layout too long, and nobody could read it. */
const MOST_BLOCKS_DRAWN = 120;
const ZOOMS = [30, 60, 120, 400, 1500];
const FIRST_ZOOM = 60;

const inspection = readData<Inspection>();
const { allocations } = inspection;
const { blocks } = allocations[0];
const length = Math.max(...allocations.map((view) => view.blocks[view.blocks.length - 1].end));
const zooms = [...ZOOMS.filter((zoom) => zoom < length), ...(length <= Math.max(...ZOOMS) ? [length] : [])];

const marking = new Marking(inspection.originOf, follow);
const refresh = (): void => marking.refresh();
const columns = allocations.map((view, index) => new AllocationColumn(view, index, refresh));
const origins = inspection.origins.map(originCard);
const stages = stagesCard(inspection.stages, refresh);
const flowCount = element("span", "caption");
const flow = card("flow", "Control flow", flowCount);
const flowPane = element("div", "scrolls");
const slider = Object.assign(element("input"), { type: "range", min: "0", ariaLabel: "First instruction" });

let zoom = length <= 1.5 * FIRST_ZOOM ? length : FIRST_ZOOM;
let span: Span = { start: 0, end: 0 };
let drawnBlocks: readonly BlockView[] = [];

function clamp(value: number, most: number): number {
  return Math.max(0, Math.min(value, most));
}

function drawCharts(from: number): void {
  const start = clamp(from, length - zoom);
  span = { start, end: start + zoom };
  slider.max = String(length - zoom);
  slider.value = String(start);
  slider.disabled = zoom === length;
  const rowRoom = Math.max(...allocations.map((view) => rowsIn(view, span).length));
  for (const column of columns) column.drawCharts(span, rowRoom);
}

function drawFlow(around: BlockView): void {
  if (drawnBlocks.includes(around)) return;
  const first = clamp(around.id - MOST_BLOCKS_DRAWN / 2, blocks.length - MOST_BLOCKS_DRAWN);
  drawnBlocks = blocks.slice(first, first + MOST_BLOCKS_DRAWN);
  const part = drawnBlocks.length < blocks.length ? `b${first} to b${first + drawnBlocks.length - 1} of ` : "";
  flowCount.textContent = part + plural(blocks.length, "block");
  fill(flowPane, [flowGraph(drawnBlocks, flowPane.clientWidth)]);
}

function showBlock(block: BlockView): void {
  drawFlow(block);
  reveal(flowPane, flowPane.querySelector(`[data-pick="b${block.id}"]`));
  const irPane = stages.querySelector(".scrolls");
  if (irPane !== null) reveal(irPane, irPane.querySelector(`[data-pick="b${block.id}"].label`));
  for (const column of columns) column.scrollToBlock(block.id);
}

/** Brings what was clicked into the charts, unless some of it is there already. */
function follow(pick: string): void {
  const picked = blocks.filter(({ id }) => `b${id}` === pick);
  const places: Span[] = [...picked, ...allocations[0].ranges.segments.filter(({ value }) => value === pick)];
  if (places.length === 0 || places.some(({ start, end }) => end > span.start && start < span.end)) return;
  const first = Math.floor(places.reduce((least, { start }) => Math.min(least, start), Infinity));
  drawCharts(first - 2);
  drawFlow(blockAt(first));
}

function blockAt(instruction: number): BlockView {
  return blocks.find(({ end }) => instruction < end) ?? blocks[0];
}

slider.addEventListener("input", () => {
  drawCharts(slider.valueAsNumber);
  refresh();
});
slider.addEventListener("change", () => {
  showBlock(blockAt(span.start));
  refresh();
});
const zoomNames = zooms.map((count) => `${count === length ? "all " : ""}${plural(count, "instruction")}`);
const zoomMenu = menu("Show", zoomNames, zooms.indexOf(zoom), (index) => {
  zoom = zooms[index];
  drawCharts(span.start);
  refresh();
});
const hint = element("span", "caption", "Click a value, a block or a line to mark it everywhere.");
const toolbar = element("nav", "controls", element("h2", "", "Live ranges and code"), hint, zoomMenu, slider);
toolbar.id = "toolbar";

flow.body.append(flowPane);
document.body.append(
  element(
    "main",
    "",
    masthead("inspect", inspection.method, [inspection.file, ...inspection.facts]),
    element("div", "columns stages", ...origins, stages, flow.root),
    toolbar,
    element("div", "columns allocations", ...columns.map(({ root }) => root)),
    inspection.guards.length > 0 && guardsCard(inspection),
  ),
);

const weightOf = ({ frequency, start, end }: BlockView): number => frequency * (end - start);
const hottest = blocks.reduce((best, block) => (weightOf(block) > weightOf(best) ? block : best));
drawCharts(hottest.start - Math.max(0, (zoom - hottest.end + hottest.start) >> 1));
showBlock(hottest);
for (const pane of origins.flatMap((origin) => origin.querySelector(".scrolls") ?? [])) {
  reveal(pane, pane.querySelector(".hottest"));
}
onWidthChange(() => {
  drawCharts(span.start);
  refresh();
});
