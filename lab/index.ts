/** `spillway/lab`: compare allocators, and report the results. */

export { type CompareOptions, compare, type Progress } from "./compare/compare.ts";
export { type ReportFormat, type ReportOptions, report } from "./compare/report.ts";
export type {
  BudgetRow,
  FailedRow,
  Failure,
  MeasuredBudget,
  MeasuredRow,
  Note,
  Results,
  Row,
  WorkloadBound,
  WorkloadInfo,
} from "./compare/results.ts";
