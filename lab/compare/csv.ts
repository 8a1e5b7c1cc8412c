/** Results as CSV (RFC 4180), a line for each row. */

import { FIGURES, type Results, type Row, RUN_TIME } from "./results.ts";

type Cell = string | number | boolean | null | undefined;

const PLAIN_COLUMNS = ["workload", "allocator", "machine", "registers", "status", "verified", "estimated"] as const;

const columns: readonly (readonly [heading: string, cellOf: (row: Row) => Cell])[] = [
  ...PLAIN_COLUMNS.map((name) => [name, (row: Row) => row[name]] as const),
  ["passes", (row) => row.passes.join(" ")],
  ...FIGURES.filter((name) => name !== "calleeSaves").map((name) => [name, (row: Row) => row[name]] as const),
  ...(["bound", "boundProven", "ofBound"] as const).map((name) => [name, (row: Row) => row[name]] as const),
  ["notes", (row) => row.notes.map(({ text, functions }) => `${text} (${functions.length})`).join("; ")],
  ["error", (row) => (row.verified ? "" : row.error)],
  // Later columns come last, so that a script that counts columns keeps working.
  ["calleeSaves", (row) => row.calleeSaves],
  ...RUN_TIME.map((name) => [name, (row: Row) => (row.verified ? row[name] : null)] as const),
];

/** A spreadsheet takes a cell that starts like this for a formula, quoted or not. An apostrophe makes it text. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;

function encode(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function formatCsv({ rows }: Results): string {
  const lines = [columns.map(([heading]) => heading), ...rows.map((row) => columns.map(([, cellOf]) => cellOf(row)))];
  return lines.map((cells) => `${cells.map(encode).join(",")}\r\n`).join("");
}
