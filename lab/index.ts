/** `spillway/lab`: compare allocators, and report the results. */

export { type CompareOptions, compare } from "./compare/compare.ts";
export { type ReportFormat, type ReportOptions, report } from "./compare/report.ts";
export type { BudgetRow, Results, Row } from "./compare/results.ts";
