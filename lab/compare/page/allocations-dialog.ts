/** Two allocations of one function, in the views of `inspect`, over the page. */

import { InspectionView } from "../../inspect/page/view.ts";
import { button, element, remark } from "../../pages/dom.ts";
import { shellCommand } from "../../terminal.ts";
import type { ComparePageData } from "../inspections.ts";
import { type FunctionPair, inspectionKey, type Total } from "../summary.ts";

const NOT_CARRIED =
  "This page carries the allocations only of the functions that differ most from the cheapest allocator. " +
  "This command shows these two, given the paths of your files and the comparison's --profile or --input:";

function commandFor({ workload, name }: FunctionPair, totals: readonly Total[]): string {
  const [{ machine, registers }] = totals;
  const allocators = [...new Set(totals.map(({ allocator }) => allocator))].join();
  const passes = [...new Set(totals.flatMap(({ rows }) => rows[0].passes))].join();
  const options = { method: name, allocators, passes, machine, registers: String(registers), html: "inspect.html" };
  const flags = Object.entries(options).flatMap(([flag, value]) => (value === "" ? [] : [`--${flag}`, value]));
  return shellCommand(["spillway", "inspect", workload, ...flags]);
}

export function showAllocations(
  carried: ComparePageData["inspections"],
  pair: FunctionPair,
  totals: readonly Total[],
): void {
  const inspection = carried[inspectionKey(pair, totals[0])];
  const allocations = totals.flatMap(
    ({ label }) => inspection?.allocations.find(({ allocator }) => allocator === label) ?? [],
  );
  const dialog = element("dialog");
  const heading = [button("Close", () => dialog.close()), element("h1", "", pair.name)];
  const view =
    inspection && allocations.length === totals.length
      ? new InspectionView({ ...inspection, allocations }, { heading })
      : undefined;
  const command = remark(commandFor(pair, totals));
  dialog.append(
    view?.root ??
      element("div", "workspace", element("header", "heading", ...heading), element("p", "", NOT_CARRIED), command),
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  view?.focus();
}
