/** The page of `spillway inspect --html`. This runs in the browser. */

import { element, fill, menu, readData } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import type { InspectedFile } from "../inspection.ts";
import { InspectionView } from "./view.ts";

const { functions, omitted } = readData<InspectedFile>();
const main = element("main", "workspace");
const names = functions.map(
  ({ method, allocations }) => method + (allocations.some(({ errors }) => errors.length > 0) ? " (wrong)" : ""),
);

function show(index: number): void {
  const inspection = functions[index];
  const picker = menu("Function", names, index, show);
  if (omitted > 0) {
    const rest = element("option", "", `${plural(omitted, "more function")}: name one with --method`);
    picker.querySelector("select")?.append(Object.assign(rest, { disabled: true }));
  }
  const heading = [element("p", "command", "spillway inspect"), element("h1", "", inspection.file), picker];
  const view = new InspectionView(inspection, { heading });
  fill(main, view.root);
  view.focus();
}

document.body.append(main);
show(0);
