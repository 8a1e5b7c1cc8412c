/** From repeated measurements to the figures that are reported. */

import { median } from "../lab/aggregate.ts";
import { alignColumns, joinLines } from "../lab/terminal.ts";
import type { Measurement } from "./measure.ts";

export type Figures = Omit<Measurement, "output"> & { readonly runs: number };

function medianIfKnown(values: readonly (number | undefined)[]): number | undefined {
  return values.every((value) => value !== undefined) ? median(values) : undefined;
}

export function mediansOf(runs: readonly Measurement[]): Figures {
  return {
    runs: runs.length,
    milliseconds: median(runs.map((run) => run.milliseconds)),
    cpuMilliseconds: medianIfKnown(runs.map((run) => run.cpuMilliseconds)),
    peakMegabytes: medianIfKnown(runs.map((run) => run.peakMegabytes)),
  };
}

export function ratioOf(value: number | undefined, base: number | undefined): number | undefined {
  return value === undefined || base === undefined ? undefined : value / base;
}

export function formatFigure(value: number | undefined, digits = 0): string {
  return value?.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? "-";
}

/** The first row is the header. */
export function formatTable(title: string, rows: readonly (readonly string[])[]): string {
  return joinLines([title, ...alignColumns(rows)]);
}
