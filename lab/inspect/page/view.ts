/** All panes of one inspection. The pages of `inspect` and `compare` and the playground each show it. */

import { button, type Child, element, factList } from "../../pages/dom.ts";
import { Pane, type Tab } from "../../pages/pane.ts";
import { split } from "../../pages/split.ts";
import type { BlockView, Inspection } from "../inspection.ts";
import { Allocations } from "./allocations.ts";
import { CodeList } from "./code-list.ts";
import { FlowGraph } from "./flow-graph.ts";
import { interferenceTab } from "./interference-graph.ts";
import { guardList, originList } from "./listings.ts";
import { Search } from "./search.ts";
import { Selection } from "./selection.ts";
import { StagesPane } from "./stages.ts";

export interface ViewSettings {
  /** What stands before the facts, such as the function picker. */
  readonly heading: readonly Child[];
  /** Puts the source behind the bytecode, for a page that has an editor beside the view. */
  readonly isNarrow?: boolean;
}

export class InspectionView {
  readonly root = element("div", "workspace inspection");
  readonly selection: Selection;
  private readonly allocations: Allocations;
  private readonly lists: CodeList[] = [];

  constructor(inspection: Inspection, { heading, isNarrow = false }: ViewSettings) {
    const selection = new Selection(this.root, inspection.originOf);
    this.selection = selection;
    const stages = new StagesPane(inspection.stages, selection);
    const flow = new FlowGraph(inspection.allocations[0].blocks, selection);
    let current: BlockView | undefined;
    this.allocations = new Allocations(inspection.allocations, selection, (block) => {
      if (block === current) return;
      current = block;
      flow.show(block);
      if (selection.picked === undefined) stages.code.revealLabel(`b${block.id}`);
    });

    const origins = this.originPanes(inspection, isNarrow);
    this.lists.push(stages.other, stages.code);
    const guards = inspection.guards.length > 0 ? [this.tab("Guards", guardList(inspection, selection))] : [];
    const graphs = [{ title: "Flow", content: flow.area.frame }, interferenceTab(inspection, selection), ...guards];
    const top = split(
      "row",
      ...origins,
      [stages.pane.root, isNarrow ? 41 : 32],
      [new Pane("graphs", graphs).root, isNarrow ? 30 : 22],
    );
    top.classList.add("stages");
    this.lists.push(...this.allocations.panes.flatMap(({ code, encoded }) => [code, encoded]));

    const search = new Search(this.lists);
    this.root.tabIndex = -1;
    this.root.addEventListener("keydown", (event) => {
      if (event.key === "Escape") selection.pick(undefined);
      if (event.key !== "/" || event.target === search.input) return;
      event.preventDefault();
      search.input.select();
    });
    const isAlone = inspection.allocations.length === 1;
    const shares = isAlone ? [42, 58] : [30, 70];
    this.root.append(
      element("header", "heading", ...heading, factList(inspection.facts), search.root),
      ...this.errorBanners(),
      split("column", [top, shares[0]], [this.allocations.root, shares[1]]),
    );
    this.allocations.stepToHottestBlock();
    this.root.querySelector<HTMLElement>(".wrong-allocation button")?.click();
  }

  /** Lets the arrow keys step through the first wrong allocation, or else the first. */
  focus(): void {
    const { panes } = this.allocations;
    (panes.find(({ view }) => view.errors.length > 0) ?? panes[0]).code.root.focus({ preventScroll: true });
  }

  private tab(title: string, list: CodeList): Tab {
    this.lists.push(list);
    return { title, content: list.root };
  }

  private originPanes({ origins, baseline }: Inspection, isNarrow: boolean): (readonly [HTMLElement, number])[] {
    const groups = origins.map((listing) => [this.tab(listing.title, originList(listing, this.selection))]);
    if (baseline !== undefined)
      groups.at(-1)?.push(this.tab("Baseline", new CodeList(this.selection).showText(baseline)));
    const panes = isNarrow && groups.length > 0 ? [groups.toReversed().flat()] : groups;
    return panes.map((tabs, index) => [new Pane(tabs[0].title.toLowerCase(), tabs).root, index === 0 ? 29 : 20]);
  }

  /** A banner shows one error at a time, and its button goes to the next. */
  private errorBanners(): HTMLElement[] {
    return this.allocations.panes.flatMap((pane) => {
      const { allocator, errors } = pane.view;
      if (errors.length === 0) return [];
      const message = element("span", "", errors[0].message);
      let next = 0;
      const go = button("Show", () => {
        const error = errors[next];
        message.textContent = error.message;
        go.textContent = errors.length > 1 ? `${next + 1} of ${errors.length}: next` : "Show";
        next = (next + 1) % errors.length;
        this.selection.pick(error.value, pane.code.root);
        if (error.line !== undefined) pane.stepTo(error.line);
      });
      const text = element("p", "", element("b", "failure", `${allocator} is wrong. `), message);
      return Object.assign(element("div", "banner wrong-allocation", text, go), { role: "alert" });
    });
  }
}
