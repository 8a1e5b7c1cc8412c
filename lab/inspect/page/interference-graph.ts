/** The interference graph. Its values stand on a circle in the order of their definitions, colored by register. */

import { element, onResize, svg } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import type { Tab } from "../../pages/pane.ts";
import { type AllocationView, type Inspection, type Interference, MAX_GRAPH_VALUES } from "../inspection.ts";
import { pastel } from "./range-chart.ts";
import { markable, type Selection } from "./selection.ts";
import { ZoomArea } from "./zoom.ts";

const NODE_SPACING = 13;
const LEAST_RADIUS = 70;
const LABEL_ROOM = 78;
/** How far toward the center an edge bends. */
const BEND = 0.35;

/** By value, the register in which it spends the most time. */
function mainRegisters({ ranges: { segments, locations } }: AllocationView): Map<string, number> {
  const inRegisters = segments.filter(({ location }) => !locations[location].isSlot);
  const longestLast = inRegisters.sort((a, b) => a.end - a.start - (b.end - b.start));
  return new Map(longestLast.map(({ value, location }) => [value, location]));
}

function draw({ values, edges, affinities }: Interference, view: AllocationView): SVGSVGElement {
  const radius = Math.max(LEAST_RADIUS, (values.length * NODE_SPACING) / (2 * Math.PI));
  const angleOf = (index: number): number => (2 * Math.PI * index) / values.length - Math.PI / 2;
  const pointOf = (index: number): number[] => [radius * Math.cos(angleOf(index)), radius * Math.sin(angleOf(index))];
  const chord = ([a, b]: readonly [number, number], kind: string): SVGElement => {
    const [from, to] = [pointOf(a), pointOf(b)];
    const control = from.map((coordinate, axis) => ((coordinate + to[axis]) / 2) * (1 - BEND));
    return svg("path", { class: kind, d: `M${from}Q${control} ${to}`, "data-marks": `${values[a]} ${values[b]}` });
  };
  const registers = mainRegisters(view);
  const nodes = values.map((value, index) => {
    const degrees = (angleOf(index) * 180) / Math.PI;
    const register = registers.get(value);
    const place = register === undefined ? "" : view.ranges.locations[register].name;
    const degree = edges.filter((edge) => edge.includes(index)).length;
    const side = degrees > 90 ? { x: -9, transform: "rotate(180)", "text-anchor": "end" } : { x: 9 };
    const node = svg(
      "g",
      { class: "value", transform: `rotate(${degrees}) translate(${radius})` },
      svg("title", {}, `${value} interferes with ${plural(degree, "value")}`),
      svg("circle", { r: 5, fill: register === undefined ? "none" : pastel(register) }),
      svg("text", { ...side, y: 3.5 } as Record<string, string | number>, value, svg("tspan", { dx: 4 }, place)),
    );
    return markable(node, value);
  });
  const half = radius + LABEL_ROOM;
  const drawing = svg("svg", { viewBox: `${-half} ${-half} ${2 * half} ${2 * half}` });
  for (const edge of edges) drawing.append(chord(edge, "interference"));
  drawing.append(...affinities.map((pair) => chord(pair, "affinity")), ...nodes);
  return drawing;
}

export function interferenceTab({ interference, allocations }: Inspection, selection: Selection): Tab {
  const title = "Interference";
  if (interference === undefined) {
    const reason = `The graph is drawn only for functions with at most ${MAX_GRAPH_VALUES} values.`;
    return { title, content: element("p", "placeholder", reason) };
  }
  const area = new ZoomArea();
  const { values, edges } = interference;
  const counts = `${plural(values.length, "value")}, ${plural(edges.length, "edge")}`;
  area.frame.append(element("p", "caption", counts));
  area.frame.title = `The registers are those of ${allocations[0].allocator}. Dashed edges are affinities.`;
  let drawing: SVGSVGElement | undefined;
  onResize(area.frame, () => {
    drawing ??= selection.paint(draw(interference, allocations[0]));
    area.show(drawing, 0);
  });
  return { title, content: area.frame };
}
