/** Puts each point's label on the first side where it covers neither a point nor an earlier label. */

import * as Plot from "@observablehq/plot";
import { SURFACE } from "../../pages/colors.ts";

export interface Labeled {
  readonly x: number;
  readonly y: number;
  readonly label: string;
  readonly color: string;
}

interface Side {
  readonly dx: number;
  readonly dy: number;
  readonly textAnchor: "start" | "end";
}

interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

const CHARACTER_WIDTH = 6.7;
const LINE_HEIGHT = 13;
const POINT_RADIUS = 5;
const sidesAt = (dx: number, offsets: readonly number[]): Side[] =>
  offsets.map((dy) => ({ dx, dy, textAnchor: dx > 0 ? "start" : "end" }));

/** Clear of a whisker through the point. */
export const AROUND = [-12, 13, -25, 26].flatMap((dy) => [...sidesAt(4, [dy]), ...sidesAt(-4, [dy])]);

/** In a column, as near as there is room. */
export const TO_THE_RIGHT = sidesAt(
  9,
  Array.from({ length: 120 }, (_, step) => (step % 2 === 0 ? -step : step) * 1.5),
);

function overlaps(a: Box, b: Box): boolean {
  return a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;
}

/** Earlier points choose first. A label that fits nowhere is left to the tooltip. */
export function plotWithLabels(
  options: Plot.PlotOptions,
  points: readonly Labeled[],
  sides: readonly Side[],
  top: Plot.Markish,
): Element {
  const draft = Plot.plot(options);
  const pixels = points.map(({ x, y }) => ({ x: draft.scale("x")?.apply(x), y: draft.scale("y")?.apply(y) }));
  const size = 2 * POINT_RADIUS;
  const taken = pixels.map(({ x, y }) => ({
    left: x - POINT_RADIUS,
    top: y - POINT_RADIUS,
    width: size,
    height: size,
  }));
  const labels = points.map((point, index) => {
    const width = CHARACTER_WIDTH * point.label.length;
    for (const side of sides) {
      const left = pixels[index].x + side.dx - (side.textAnchor === "end" ? width : 0);
      const box = { left, top: pixels[index].y + side.dy - LINE_HEIGHT / 2, width, height: LINE_HEIGHT };
      const inside = left >= (options.marginLeft ?? 0) && left + width <= (options.width ?? Infinity);
      const aboveAxis =
        box.top + LINE_HEIGHT <= (options.height ?? Infinity) - (options.marginBottom ?? 0) + POINT_RADIUS;
      if (!inside || !aboveAxis || box.top < 0 || taken.some((other) => overlaps(box, other))) continue;
      taken.push(box);
      const style = { fill: point.color, stroke: SURFACE, strokeWidth: 3, fontWeight: 600 };
      return Plot.text([point], { x: "x", y: "y", text: "label", ...style, ...side });
    }
    return undefined;
  });
  return Plot.plot({ ...options, marks: [options.marks, labels, top] });
}
