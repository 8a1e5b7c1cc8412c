/** The listings that never change: source, bytecode and guards. */

import type { Inspection, Listing } from "../inspection.ts";
import { guardLines } from "../text.ts";
import { CodeList, type Row } from "./code-list.ts";
import type { Selection } from "./selection.ts";

/** It opens at the line that ran the most. */
export function originList({ lines }: Listing, selection: Selection): CodeList {
  const rows = lines.map(({ label, seen, ...line }) => ({ ...line, gutter: label, comment: seen }));
  const code = new CodeList(selection).show(rows, "none");
  const most = rows.reduce((highest, { executions = 0 }) => Math.max(highest, executions), 0);
  if (most > 0) code.list.reveal(rows.findIndex(({ executions }) => executions === most));
  return code;
}

export function guardList({ guards, allocations }: Inspection, selection: Selection): CodeList {
  const rows = guards.flatMap((guard) =>
    guardLines(guard, allocations).map((text, index): Row => {
      const heading = guard.taken ? "label failure" : "label";
      return { text: text.replace(/ +;/, "  ;"), className: index === 0 ? heading : "" };
    }),
  );
  return new CodeList(selection).show(rows, "values");
}
