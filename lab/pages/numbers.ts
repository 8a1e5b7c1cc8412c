/** Figures as the pages and the terminal show them. */

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** Whole from 100 up, and three digits below that. */
export function formatNumber(value: number): string {
  return (Math.abs(value) >= 100 ? whole : precise).format(value);
}

export function formatIfAny(value: number | undefined, format = formatNumber): string {
  return value === undefined ? "" : format(value);
}

export function formatPercent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

/** Such as `1.25M`. */
export function formatCompact(value: number): string {
  return compact.format(value);
}

/** Zero over zero is 1, since the two are equal. */
export function ratio(value: number, base: number): number {
  return value === base ? 1 : value / base;
}

export function formatRatio(value: number): string {
  return Number.isFinite(value) ? `${value < 100 ? value.toFixed(2) : whole.format(value)}×` : "∞";
}

export function plural(count: number, noun: string): string {
  return `${whole.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}
