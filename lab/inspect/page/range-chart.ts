/** The live-range chart: a row for each register and slot, moves between them, and the pressure below. */

import * as Plot from "@observablehq/plot";
import { ACCENT, INK, MUTED, RULE, TRAFFIC_COLORS } from "../../pages/colors.ts";
import type { AllocationView, Segment, Transfer } from "../inspection.ts";
import { markable } from "./selection.ts";

/** A range of instructions. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const MARGINS = { marginLeft: 52, marginRight: 8 };
const CHARACTER_WIDTH = 6;
const LABEL_ROOM = 190;
const CLASS_COLORS = [ACCENT, "var(--green)", "var(--purple)", "var(--amber)"];
const ROW_HEIGHTS = { least: 11, most: 19 };
const HEADER_HEIGHT = 22;

/** Steps of the golden angle keep the hues of near numbers far apart. */
export function pastel(number: number): string {
  const hue = (number * 137.5) % 360;
  return `light-dark(hsl(${hue} 62% 79%), hsl(${hue} 38% 36%))`;
}

/** A value has one color in every chart. Constants are gray. Plot takes `color-mix` for a color, but not `light-dark`. */
function colorOf({ value }: Segment): string {
  return value.startsWith("v") ? `color-mix(in srgb, ${pastel(Number(value.slice(1)))} 100%, transparent)` : RULE;
}

/** In pixels from the left of a chart. */
export function offsetOf(position: number, span: Span, width: number): number {
  const { marginLeft, marginRight } = MARGINS;
  return marginLeft + ((position - span.start) * (width - marginLeft - marginRight)) / (span.end - span.start);
}

function marking<Item>(items: readonly Item[], markOf: (item: Item) => string): Plot.RenderFunction {
  return (index, scales, values, dimensions, context, next) => {
    const group = next?.(index, scales, values, dimensions, context) ?? null;
    const shapes = group?.querySelectorAll<SVGElement>(":scope > :not(marker)") ?? [];
    for (const [position, shape] of [...shapes].entries()) markable(shape, markOf(items[index[position]]));
    return group;
  };
}

function within<Item extends Span>(items: readonly Item[], span: Span): Item[] {
  return items
    .filter(({ start, end }) => end > span.start && start < span.end)
    .map((item) => ({ ...item, start: Math.max(item.start, span.start), end: Math.min(item.end, span.end) }));
}

/** It has a row for each location that holds something in the span, and is taller than `height` if those need it. */
export function rangeChart(view: AllocationView, span: Span, width: number, height: number): Element {
  const { locations } = view.ranges;
  const segments = within(view.ranges.segments, span);
  const blocks = within(view.blocks, span);
  const shallowest = Math.min(...blocks.map(({ loopDepth }) => loopDepth));
  const transfers = view.ranges.transfers.filter(({ at }) => at > span.start && at < span.end);
  const rows = [...new Set(segments.map(({ location }) => location))];
  const rowCount = Math.max(1, rows.length);
  const rowOf = new Map(rows.map((location, row) => [location, row]));
  const y = (location: number): number => rowOf.get(location) ?? 0;
  const firstSlot = rows.findIndex((location) => locations[location].isSlot);
  const unit = (width - MARGINS.marginLeft - MARGINS.marginRight) / (span.end - span.start);
  const fits = ({ start, end }: Span, text: string): boolean =>
    (end - start) * unit > CHARACTER_WIDTH * text.length + 2;
  const labeled = segments.filter((segment) => fits(segment, segment.value));
  const named = blocks.filter((block) => fits(block, `b${block.id}`));
  const middle = ({ start, end }: Span): number => (start + end) / 2;
  const kindColor = ({ kind }: Transfer): string => TRAFFIC_COLORS[kind];
  const byValue = <Item extends { value: string }>(items: readonly Item[]) => marking(items, ({ value }) => value);
  const rowHeight = Math.max(ROW_HEIGHTS.least, Math.min((height - HEADER_HEIGHT) / rowCount, ROW_HEIGHTS.most));
  return Plot.plot({
    ...MARGINS,
    className: "ranges",
    width,
    height: Math.floor(HEADER_HEIGHT + rowHeight * rowCount),
    marginTop: 20,
    marginBottom: 2,
    x: { domain: [span.start, span.end], axis: null },
    y: { domain: [rowCount - 0.5, -0.5] },
    color: { type: "identity" },
    opacity: { type: "identity" },
    marks: [
      Plot.axisY([...rows.keys()], {
        tickSize: 0,
        label: null,
        text: (row) => locations[rows[row]].name,
        fill: (row) => (locations[rows[row]].isSlot ? TRAFFIC_COLORS.spill : INK),
      }),
      Plot.rectX(blocks, {
        x1: "start",
        x2: "end",
        fill: ACCENT,
        fillOpacity: ({ loopDepth }) => Math.min(0.12, 0.035 * (loopDepth - shallowest)),
      }),
      Plot.ruleX(blocks, { x: "start", stroke: RULE }),
      Plot.text(named, {
        x: middle,
        text: ({ id }) => `b${id}`,
        frameAnchor: "top",
        dy: -14,
        fill: MUTED,
        render: marking(named, ({ id }) => `b${id}`),
      }),
      Plot.ruleY(firstSlot < 0 ? [] : [firstSlot - 0.5], { stroke: MUTED, strokeDasharray: "3 3" }),
      Plot.rect(segments, {
        x1: "start",
        x2: "end",
        y1: ({ location }) => y(location) - 0.4,
        y2: ({ location }) => y(location) + 0.4,
        rx: 3,
        fill: colorOf,
        fillOpacity: ({ location }) => (locations[location].isSlot ? 0.6 : 1),
        title: ({ value, location }) => `${value} in ${locations[location].name}`,
        className: "segments",
        render: byValue(segments),
      }),
      Plot.link(transfers, {
        x: "at",
        y1: ({ from, to }) => y(from ?? to),
        y2: ({ to }) => y(to),
        stroke: kindColor,
        strokeWidth: 1.3,
        markerEnd: "dot",
        title: ({ kind, value }) => `${kind} ${value}`,
        className: "transfers",
        render: byValue(transfers),
      }),
      Plot.text(labeled, {
        x: middle,
        y: ({ location }) => y(location),
        text: "value",
        fontSize: 10,
        pointerEvents: "none",
      }),
    ],
  });
}

export function pressureChart({ ranges: { pressure } }: AllocationView, span: Span, width: number): Element {
  const labelRoom = Math.min(LABEL_ROOM, (width - MARGINS.marginLeft) / pressure.length);
  const marks = pressure.flatMap(({ registerClass, registers, live }, index) => {
    const counts = live.slice(span.start, span.end);
    const steps = [...counts, counts.at(-1)].map((count, offset) => ({ x: span.start + offset, y: count }));
    const color = CLASS_COLORS[index];
    const line = { x: "x", y: "y", curve: "step-after" } as const;
    const peak = counts.reduce((most, count) => Math.max(most, count), 0);
    const label = `${registerClass}: peak ${peak}, ${registers} registers`;
    return [
      Plot.areaY(steps, { ...line, fill: color, fillOpacity: 0.12 }),
      Plot.line(steps, { ...line, stroke: color, strokeWidth: 1.3 }),
      Plot.ruleY(registers <= 2 * peak ? [registers] : [], { stroke: color, strokeDasharray: "4 3" }),
      Plot.text([label], {
        frameAnchor: "top-left",
        dx: labelRoom * index,
        dy: -14,
        fill: color,
        fontFamily: "system-ui, sans-serif",
        fontSize: 11,
      }),
    ];
  });
  return Plot.plot({
    ...MARGINS,
    className: "pressure",
    width,
    height: 70,
    marginTop: 20,
    marginBottom: 20,
    x: { domain: [span.start, span.end], label: null, tickFormat: "d" },
    y: { label: null, ticks: 2, tickFormat: "d", zero: true },
    marks,
  });
}
