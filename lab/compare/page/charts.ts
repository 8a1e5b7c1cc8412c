/** Time against cost or measured run time, and cost against the number of registers. */

import * as Plot from "@observablehq/plot";
import { ACCENT, INK, SURFACE } from "../../pages/colors.ts";
import { formatCompact, formatNumber, ratio } from "../../pages/numbers.ts";
import { paretoFront, type Standing } from "../front.ts";
import { runTimePoints } from "../payoff.ts";
import { costPoints, isMeasured, leastCost, type Point, standingsOf, type Total } from "../summary.ts";
import { AROUND, plotWithLabels, TO_THE_RIGHT } from "./labels.ts";

export type ColorOf = (total: Pick<Total, "allocator">) => string;

export const MARGINS = { marginLeft: 46, marginTop: 26, marginBottom: 38 };
const HEIGHT = 380;
/** A logarithmic axis has no zero. */
const LEAST_MS = 0.001;
const RATIO_TICKS = [1, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1000];
/** The axis is linear up to about this excess over the best, and logarithmic beyond, so that close races show. */
const LINEAR_EXCESS = 0.1;

/** 1, 2 and 5 times the powers of ten, thinned out for a wide range; even steps for a narrow one. */
function logTicks(low: number, high: number): number[] {
  const steps = high / low > 1e4 ? [1] : [1, 2, 5];
  const ticks: number[] = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
    ticks.push(...steps.map((step) => step * 10 ** power).filter((tick) => tick >= low && tick <= high));
  }
  if (ticks.length > 2) return ticks;
  const unit = 10 ** Math.floor(Math.log10((high - low) / 3));
  const gap = unit * ([1, 2, 5].find((step) => (high - low) / (step * unit) <= 7) ?? 10);
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, index) => (first + index) * gap);
}

/** Given as `tickFormat`, the format would be left out at some of a logarithmic scale's ticks. */
export function logAxis(axis: "x" | "y", [low, high]: readonly number[], text: (tick: number) => string): Plot.Markish {
  const ticks = logTicks(low, high);
  if (axis === "x") return [Plot.gridX({ ticks }), Plot.axisX({ ticks, text })];
  return [Plot.gridY({ ticks }), Plot.axisY({ ticks, text })];
}

function describe({ total: { label, registers, figures } }: Pick<Point, "total">): string {
  if (figures === undefined) return label;
  const time = `${formatNumber(figures.allocateMs)} ms`;
  const range = `${formatNumber(figures.allocateMsMin)} to ${formatNumber(figures.allocateMsMax)}`;
  return `${label}, ${registers} registers\ncost ${formatNumber(figures.cost)}\n${time} (${range})`;
}

/** What tells one chart of time against quality from another. */
interface Axes {
  readonly x: string;
  /** The vertical axis shows multiples of this quality, or the quality itself if it is 0. */
  readonly base: number;
  readonly y: string;
  /** Draws a line at the base. */
  readonly isBound: boolean;
  describe(point: Point): string;
}

export function tradeoffChart(
  totals: readonly Total[],
  bound: number | undefined,
  colorOf: ColorOf,
  width: number,
): Element {
  const base = bound || leastCost(totals);
  const y = base > 0 ? `↑ cost, as a multiple of the ${bound ? "lower bound" : "cheapest"}` : "cost";
  const axes: Axes = { x: "allocation time, ms", base, y, isBound: Boolean(bound), describe };
  return frontChart(costPoints(totals), axes, colorOf, width);
}

export function runTimeChart(totals: readonly Total[], colorOf: ColorOf, width: number): Element {
  const points = runTimePoints(totals);
  const base = Math.min(...points.map(({ quality }) => quality.value));
  const axes: Axes = {
    x: "compile time, ms",
    base,
    y: `↑ measured run time, as a multiple of the fastest (${formatNumber(base)} ms)`,
    isBound: false,
    describe: ({ label, time, quality: { value, low, high } }) =>
      `${label}\ncompiling ${formatNumber(time.value)} ms\n` +
      `running ${formatNumber(value)} ms (${formatNumber(low)} to ${formatNumber(high)})`,
  };
  return frontChart(points, axes, colorOf, width);
}

function frontChart(all: readonly Point[], axes: Axes, colorOf: ColorOf, width: number): Element {
  const front = paretoFront(all);
  const standings = standingsOf(all);
  const excess = (quality: number): number => ratio(quality, axes.base || 1) - Number(axes.base > 0);
  const points = [...new Set([...front, ...all])].map((point) => ({
    point,
    x: Math.max(LEAST_MS, point.time.value),
    low: Math.max(LEAST_MS, point.time.low),
    high: Math.max(LEAST_MS, point.time.high),
    y: excess(point.quality.value),
    least: excess(point.quality.low),
    most: excess(point.quality.high),
    label: point.label,
    color: colorOf(point.total),
    standing: standings.get(point.total),
  }));
  const left = Math.min(...points.map(({ low }) => low)) / 1.25;
  const right = Math.max(...points.map(({ high }) => high)) * 1.5;
  const top = Math.max(LINEAR_EXCESS, ...points.map(({ most }) => most)) * 1.3;
  // A pass that changes the code can go below the bound.
  const bottom = Math.min(0, ...points.map(({ least }) => least)) - 0.02;
  const onFront = points.slice(0, front.length);
  const steps = [{ x: onFront[0].x, y: top }, ...onFront, { x: right, y: onFront[onFront.length - 1].y }];
  const position = { x: "x", y: "y" };
  const whisker = { stroke: "color", strokeOpacity: 0.45, strokeWidth: 2 };
  const standing = (kind: Standing): typeof points => points.filter((point) => point.standing === kind);
  const multiples = {
    ticks: RATIO_TICKS.map((tick) => tick - 1).filter((tick) => tick <= top),
    tickFormat: (excess: number) => `${Number((excess + 1).toFixed(2))}×`,
  };
  const options: Plot.PlotOptions = {
    width,
    height: HEIGHT,
    ...MARGINS,
    x: { type: "log", domain: [left, right], label: axes.x },
    y: {
      grid: true,
      type: "symlog",
      constant: LINEAR_EXCESS,
      domain: [bottom, top],
      label: axes.y,
      ...(axes.base > 0 && multiples),
    },
    color: { type: "identity" },
    marks: [
      logAxis("x", [left, right], formatNumber),
      Plot.areaY(steps, { x: "x", y1: "y", y2: top, curve: "step-after", fill: ACCENT, fillOpacity: 0.05 }),
      Plot.line(steps, {
        ...position,
        curve: "step-after",
        stroke: ACCENT,
        strokeOpacity: 0.6,
        ariaDescription: "Pareto front",
      }),
      Plot.ruleY(axes.isBound ? [0] : [], { stroke: INK, strokeDasharray: "5 4" }),
      Plot.ruleY(points, { y: "y", x1: "low", x2: "high", ...whisker }),
      Plot.ruleX(points, { x: "x", y1: "least", y2: "most", ...whisker }),
      Plot.dot(standing("beaten"), { ...position, r: 4, stroke: "color", fill: SURFACE, strokeWidth: 2 }),
      Plot.dot(standing("tie"), { ...position, r: 5, stroke: "color", fill: "color", fillOpacity: 0.4 }),
      Plot.dot(standing("front"), { ...position, r: 6.5, fill: "color", stroke: SURFACE }),
    ],
  };
  const tips = Plot.tip(points, Plot.pointer({ ...position, title: ({ point }) => axes.describe(point) }));
  return plotWithLabels(options, points, AROUND, tips);
}

/** `bounds` is by the number of registers. */
export function registersChart(
  totals: readonly Total[],
  bounds: ReadonlyMap<number, number>,
  colorOf: ColorOf,
  width: number,
): Element {
  const points = totals
    .filter(isMeasured)
    .map((total) => ({ total, x: total.registers, y: total.figures.cost, label: total.label, color: colorOf(total) }))
    .sort((a, b) => a.x - b.x || a.y - b.y);
  const floor = Array.from(bounds, ([x, y]) => ({ x, y, label: "lower bound", color: INK })).sort((a, b) => a.x - b.x);
  const [low, high] = [Math.min(...[...points, ...floor].map(({ y }) => y)), Math.max(...points.map(({ y }) => y))];
  const counts = [...new Set(points.map(({ x }) => x))];
  const position = { x: "x", y: "y" };
  const domain = [low / 1.1, high * 1.1];
  const scale: Plot.ScaleOptions =
    low > 0 ? { type: "log", domain } : { zero: true, grid: true, tickFormat: formatCompact };
  const options: Plot.PlotOptions = {
    width,
    height: HEIGHT,
    ...MARGINS,
    marginRight: Math.min(width / 3, 14 + 7 * Math.max(...[...points, ...floor].map(({ label }) => label.length))),
    x: { type: "log", label: "registers per class", inset: 12 },
    y: { ...scale, label: "cost" },
    color: { type: "identity" },
    marks: [
      Plot.axisX({ ticks: counts, text: String }),
      low > 0 ? logAxis("y", domain, formatCompact) : undefined,
      Plot.line(points, { ...position, z: "label", stroke: "color", strokeWidth: 1.8 }),
      Plot.line(floor, { ...position, stroke: INK, strokeDasharray: "5 4" }),
      Plot.dot(points, { ...position, r: 3, fill: "color" }),
    ],
  };
  const ends = [...floor, ...points].filter(({ x }) => x === counts.at(-1));
  return plotWithLabels(options, ends, TO_THE_RIGHT, Plot.tip(points, Plot.pointer({ ...position, title: describe })));
}
