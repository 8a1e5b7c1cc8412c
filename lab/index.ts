/** `spillway/lab`: compare allocators, and report the results. */

export { FileError } from "../runtime/node/files.ts";
export { compare } from "./compare/compare.ts";
export type { CompareOptions, Progress } from "./compare/options.ts";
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
