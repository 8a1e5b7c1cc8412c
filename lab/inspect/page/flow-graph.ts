/** The control-flow graph, laid out by dagre. */

import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from "@dagrejs/dagre";
import { ACCENT, SURFACE } from "../../pages/colors.ts";
import { element, onResize, svg } from "../../pages/dom.ts";
import { formatCompact, plural } from "../../pages/numbers.ts";
import type { BlockView } from "../inspection.ts";
import { markable, type Selection } from "./selection.ts";
import { ZoomArea } from "./zoom.ts";

const NODE = { width: 78, height: 22 };
const LEAST_FIRST_SCALE = 0.8;
/** More would make the layout too slow for a click. */
const MAX_BLOCKS_DRAWN = 32;

/** Rounds each corner, from the middle of one leg to that of the next. */
function pathThrough(points: readonly Point[]): string {
  const curves = points.slice(1, -1).map(({ x, y }, index) => {
    const next = points[index + 2];
    const end = index === points.length - 3 ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
    return `Q${x},${y} ${end.x},${end.y}`;
  });
  return `M${points[0].x},${points[0].y}${curves.join("")}`;
}

/** `blocks` may be a part of a large function. A block with an edge that leaves the part is drawn dashed. */
function draw(blocks: readonly BlockView[]): SVGSVGElement {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>().setGraph({
    ranksep: 24,
    nodesep: 14,
    edgesep: 10,
    marginx: 6,
    marginy: 6,
  });
  const shown = new Map(blocks.map((block) => [block.id, block]));
  for (const { id } of blocks) graph.setNode(`b${id}`, { ...NODE });
  const edges = blocks.flatMap(({ id, successors }) =>
    successors.filter((to) => shown.has(to)).map((to) => ({ from: id, to })),
  );
  for (const { from, to } of edges) graph.setEdge(`b${from}`, `b${to}`, {});
  layout(graph);

  const hottest = Math.max(...blocks.map(({ frequency }) => frequency)) || 1;
  const arrows = edges.map(({ from, to }) => {
    const d = pathThrough(graph.edge(`b${from}`, `b${to}`).points ?? []);
    return svg("path", { d, class: to <= from ? "edge back" : "edge", "marker-end": "url(#arrow)" });
  });
  const boxes = blocks.map(({ id, frequency, successors, values }) => {
    const { x = 0, y = 0 } = graph.node(`b${id}`);
    const shade = `color-mix(in srgb, ${ACCENT} ${Math.round(4 + 36 * Math.sqrt(frequency / hottest))}%, ${SURFACE})`;
    const box = svg(
      "g",
      {
        class: successors.every((to) => shown.has(to)) ? "block" : "block cut",
        transform: `translate(${x - NODE.width / 2},${y - NODE.height / 2})`,
      },
      svg("rect", { ...NODE, rx: 6, fill: shade }),
      svg("text", { x: 7, y: 15, "font-weight": 700 }, `b${id}`),
      svg("text", { x: NODE.width - 6, y: 15, "text-anchor": "end", "font-size": 10 }, formatCompact(frequency)),
    );
    return markable(box, `b${id}`, values);
  });
  const marker = { id: "arrow", viewBox: "0 0 6 6", refX: 6, refY: 3, markerWidth: 5, markerHeight: 5, orient: "auto" };
  const { width = 0, height = 0 } = graph.graph();
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}` },
    svg("marker", marker, svg("path", { d: "M0,0L6,3L0,6z", fill: "context-stroke" })),
    ...arrows,
    ...boxes,
  );
}

/** Of a large function, it draws the blocks around the one that was last asked for. */
export class FlowGraph {
  readonly area = new ZoomArea();
  private readonly caption = element("p", "caption");
  private drawn: readonly BlockView[] = [];
  private current: BlockView;

  constructor(
    private readonly blocks: readonly BlockView[],
    private readonly selection: Selection,
  ) {
    this.current = blocks[0];
    this.area.frame.append(this.caption);
    onResize(this.area.frame, () => this.show(this.current));
  }

  show(block: BlockView): void {
    const { area, blocks } = this;
    this.current = block;
    if (area.root.clientHeight === 0) return;
    if (!this.drawn.includes(block)) {
      const first = Math.max(0, Math.min(block.id - MAX_BLOCKS_DRAWN / 2, blocks.length - MAX_BLOCKS_DRAWN));
      this.drawn = blocks.slice(first, first + MAX_BLOCKS_DRAWN);
      const part = this.drawn.length < blocks.length ? `b${first} to b${first + this.drawn.length - 1} of ` : "";
      this.caption.textContent = part + plural(blocks.length, "block");
      area.show(this.selection.paint(draw(this.drawn)), LEAST_FIRST_SCALE);
    }
    const box = area.root.querySelector(`[data-pick="b${block.id}"]`);
    area.root.querySelector(".current")?.classList.remove("current");
    box?.classList.add("current");
    area.center(box);
  }
}
