/** The table of guards: why each is there, the frames that it would rebuild, and where their values are. */

import { card, element, fill } from "../../pages/dom.ts";
import { plural } from "../../pages/numbers.ts";
import type { Inspection } from "../inspection.ts";
import { withTokens } from "./marking.ts";

export function guardsCard({ guards, allocations }: Inspection): HTMLElement {
  const headings = [
    "Guard",
    "Reason",
    "Frame state",
    ...allocations.map(({ allocator }) => `Locations with ${allocator}`),
  ];
  const rows = guards.map(({ node, text, reason, taken = 0, frames }) => {
    const states = frames.map(({ title, slots }) =>
      element("div", "", element("span", "caption", `${title} `), withTokens("mono", `[${slots.join(", ")}]`, false)),
    );
    return element(
      "tr",
      "",
      element("td", "", withTokens("mono", text, false)),
      element("td", "", reason, taken > 0 && element("span", "failure", ` taken ${plural(taken, "time")}`)),
      fill(element("td"), states),
      ...allocations.map(({ stateLocations }) =>
        element("td", "", withTokens("mono", stateLocations[node]?.join(", ") ?? "", false)),
      ),
    );
  });
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const table = element("table", "", element("thead", "", head), fill(element("tbody"), rows));
  const { root, body } = card(
    "guards",
    "Guards and frame states",
    element("span", "caption", plural(guards.length, "exit")),
  );
  body.append(element("div", "scrolls", table));
  return root;
}
