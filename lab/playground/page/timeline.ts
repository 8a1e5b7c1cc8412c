/** The run over time: compiles and collections in the first row, and below it the tiers of each function and loop. */

import * as Plot from "@observablehq/plot";
import { type DeoptEvent, formatEvent, type JitEvent } from "../../../jit/tiering/events.ts";
import { type TraceEvent, unitName } from "../../../runtime/chrome-trace.ts";
import { groupBy } from "../../aggregate.ts";
import { ACCENT, INK, MUTED, RULE, SURFACE, TRAFFIC_COLORS } from "../../pages/colors.ts";
import { chartWidth, element, fill, legend, onResize } from "../../pages/dom.ts";
import { formatNumber } from "../../pages/numbers.ts";
import type { Tab } from "../../pages/pane.ts";

const COLORS = {
  interpreter: RULE,
  baseline: TRAFFIC_COLORS.reload,
  optimized: ACCENT,
  compile: "var(--purple)",
  collection: "var(--green)",
  deoptimization: TRAFFIC_COLORS.spill,
};
const WORK_ROW = "JIT and collector";
const ROW_HEIGHT = 16;
const LEAST_BAR_PIXELS = 1.5;
const MARGINS = { marginLeft: 150, marginRight: 14, marginTop: 22, marginBottom: 2 };
const LEVEL_OPACITIES: Readonly<Record<string, number | undefined>> = {
  "optimized (quick)": 0.5,
  "optimized (basic)": 0.75,
};

interface Bar {
  readonly row: string;
  /** In milliseconds. */
  readonly start: number;
  readonly end: number;
  readonly kind: keyof typeof COLORS;
  readonly name: string;
  readonly details: string;
}

function barsOf(events: readonly TraceEvent[]): Bar[] {
  const tracks = new Map(
    events.filter(({ ph }) => ph === "M").map(({ tid, args }) => [tid, String(Object(args).name)]),
  );
  return events.flatMap(({ name, cat, ts, dur = 0, tid, args }): Bar[] => {
    const bar = { name, row: WORK_ROW, start: ts / 1000, end: (ts + dur) / 1000 };
    const length = `${name}, ${formatNumber(dur / 1000)} ms`;
    if (cat === undefined || cat === "run" || cat === "defer") return [];
    if (cat === "gc") return [{ ...bar, kind: "collection", details: length }];
    if (cat === "tier") {
      const kind = name === "interpreter" || name === "baseline" ? name : "optimized";
      return [{ ...bar, row: tracks.get(tid) ?? "", kind, details: length }];
    }
    const details = formatEvent(args as JitEvent).replace(/ +/, " ");
    if (cat !== "deopt") return [{ ...bar, kind: "compile", details }];
    const { within, osr, withinLine } = args as DeoptEvent;
    return [{ ...bar, row: unitName({ method: within, osr, line: withinLine }), kind: "deoptimization", details }];
  });
}

function chart(all: readonly Bar[], totalMs: number, width: number): Element {
  const msPerPixel = totalMs / (width - MARGINS.marginLeft - MARGINS.marginRight);
  // Thousands of collections may share a few hundred pixels.
  const bars = groupBy(all, ({ row, kind, start }) => [row, kind, Math.round(start / msPerPixel)]).map((same) => ({
    ...same[0],
    end: Math.max(same[same.length - 1].end, same[0].start + LEAST_BAR_PIXELS * msPerPixel),
  }));
  const optimized = bars.filter(({ kind }) => kind === "optimized");
  const rows = [...new Set([WORK_ROW, ...[...optimized, ...bars].map(({ row }) => row)])];
  const deopts = bars.filter(({ kind }) => kind === "deoptimization");
  const common = { y: "row", fill: ({ kind }: Bar) => COLORS[kind], title: "details" };
  return Plot.plot({
    ...MARGINS,
    width,
    height: MARGINS.marginTop + MARGINS.marginBottom + ROW_HEIGHT * rows.length,
    x: {
      domain: [0, totalMs],
      axis: "top",
      label: null,
      tickSize: 3,
      ticks: width / 110,
      tickFormat: (ms) => `${ms} ms`,
    },
    y: { domain: rows, padding: 0.22 },
    color: { type: "identity" },
    opacity: { type: "identity" },
    marks: [
      Plot.axisY({
        label: null,
        tickSize: 0,
        lineWidth: 13,
        textOverflow: "ellipsis-middle",
        fill: (row) => (row === WORK_ROW ? MUTED : INK),
        title: (row) => row,
        className: "units",
      }),
      Plot.barX(
        bars.filter(({ kind }) => kind !== "deoptimization"),
        { ...common, x1: "start", x2: "end", fillOpacity: ({ name }) => LEVEL_OPACITIES[name] ?? 1, ariaLabel: "kind" },
      ),
      Plot.dot(deopts, {
        ...common,
        x: "start",
        symbol: "diamond2",
        r: 5,
        stroke: SURFACE,
        strokeWidth: 0.5,
        ariaLabel: "kind",
      }),
    ],
  });
}

export class Timeline {
  private readonly root = element("div", "scrolls timeline");
  readonly tab: Tab = { title: "Timeline", content: this.root, controls: [legend(COLORS)] };
  private events: readonly TraceEvent[] = [];

  /** A click on a row's name chooses that function or loop, as `NAME@LINE`. */
  constructor(onChoose: (method: string) => void) {
    onResize(this.root, () => this.draw());
    this.root.addEventListener("click", ({ target }) => {
      const row =
        target instanceof Element ? target.closest(".units text")?.querySelector("title")?.textContent : undefined;
      const [, name, line] = /^(.*), (?:loop at )?line (\d+)$/.exec(row ?? "") ?? [];
      if (name !== undefined) onChoose(`${name}@${line}`);
    });
  }

  show(events: readonly TraceEvent[]): void {
    this.events = events;
    this.draw();
  }

  private draw(): void {
    const totalMs = (this.events.find(({ cat }) => cat === "run")?.dur ?? 0) / 1000;
    const bars = barsOf(this.events);
    const why =
      this.events.length === 0 ? "The timeline appears when a run ends." : "The program ended in the interpreter.";
    fill(this.root, bars.length === 0 ? element("p", "placeholder", why) : chart(bars, totalMs, chartWidth(this.root)));
  }
}
