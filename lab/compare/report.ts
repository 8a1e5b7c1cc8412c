/** Writes results in each of their formats. */

import { OptionError } from "../../jit/support/option-error.ts";
import { formatCsv } from "./csv.ts";
import { RESULTS_FORMAT, RESULTS_VERSION, type Results } from "./results.ts";
import { formatTables } from "./table.ts";

export type ReportFormat = "text" | "json" | "csv" | "html";

export interface ReportOptions {
  /** In text, a table for each workload instead of their sums. */
  readonly byWorkload?: boolean;
}

/** Formats the results of `compare` as the command would. */
export async function report(results: Results, format: ReportFormat, options: ReportOptions = {}): Promise<string> {
  if (results.format !== RESULTS_FORMAT || results.version !== RESULTS_VERSION) {
    throw new OptionError(`these are not results of the format ${RESULTS_FORMAT}, version ${RESULTS_VERSION}`);
  }
  switch (format) {
    case "text":
      return formatTables(results, options.byWorkload ?? false);
    case "json":
      return formatJson(results);
    case "csv":
      return formatCsv(results);
    case "html": {
      const data = await (await import("./inspections.ts")).withInspections(results);
      return (await import("../pages/document.ts")).renderDocument("compare", "Spillway: allocators compared", data);
    }
    default:
      throw new OptionError(`unknown report format "${format}"; the choices are text, json, csv and html`);
  }
}

/** Each item of a list takes one line, which keeps the figures of thousands of functions out of the way. */
function formatJson(results: Results): string {
  const members = Object.entries(results).flatMap(([key, value]: [string, unknown]) => {
    if (value === undefined) return [];
    if (!Array.isArray(value)) return `  "${key}": ${JSON.stringify(value)}`;
    return `  "${key}": [${value.map((item) => `\n    ${JSON.stringify(item)}`).join(",")}\n  ]`;
  });
  return `{\n${members.join(",\n")}\n}\n`;
}
