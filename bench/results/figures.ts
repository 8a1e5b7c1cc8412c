/** Figures as the results page shows them. One that is undefined had nothing to be measured on. */

import { formatRatio } from "../../lab/pages/numbers.ts";

export const NO_FIGURE = "n/a";

const change = new Intl.NumberFormat("en-US", {
  style: "percent",
  signDisplay: "exceptZero",
  minimumFractionDigits: 1,
});

/** Zero over zero is no figure. */
export function quotient(value: number | undefined, base: number | undefined): number | undefined {
  return value === undefined || base === undefined || (value === 0 && base === 0) ? undefined : value / base;
}

export function formatMultiple(value: number | undefined): string {
  return value === undefined ? NO_FIGURE : formatRatio(value);
}

export function formatPercent(share: number | undefined): string {
  return share === undefined ? NO_FIGURE : `${Math.round(100 * share)}%`;
}

export function formatCorrelation(value: number | undefined): string {
  return value?.toFixed(2) ?? NO_FIGURE;
}

/** A ratio as a signed change, such as `-3.5%`. */
export function formatChange(ratio: number | undefined): string {
  if (ratio === undefined || !Number.isFinite(ratio)) return formatMultiple(ratio);
  return change.format(ratio - 1);
}
