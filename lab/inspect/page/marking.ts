/**
 * Clicking a value marks it everywhere. An element lists what it stands for in `data-marks`: a value such as `v12`, a
 * block such as `b3`, or a line that values came from. A click on one chooses its `data-pick`.
 */

import { element, fill } from "../../pages/dom.ts";
import type { Inspection } from "../inspection.ts";

const MARKED = "marked";
const VALUE = /(\bv\d+\b)/;
const VALUE_OR_BLOCK = /(\b[vb]\d+\b)/;

export function markable<Target extends HTMLElement | SVGElement>(
  node: Target,
  pick: string,
  more: readonly string[] = [],
): Target {
  node.dataset.pick = pick;
  node.dataset.marks = [pick, ...more].join(" ");
  return node;
}

/** Blocks are numbered anew on the way, so only the last stages can point at them. */
export function withTokens(className: string, text: string, blocks: boolean): HTMLElement {
  const parts = text.split(blocks ? VALUE_OR_BLOCK : VALUE);
  const children = parts.map((part, index) =>
    index % 2 === 0 ? part : markable(element("span", `token ${part[0]}`, part), part),
  );
  return fill(element("span", className), children);
}

export class Marking {
  private picked: string | undefined;
  private marks = new Set<string>();

  constructor(
    private readonly originOf: Inspection["originOf"],
    private readonly onPick: (pick: string) => void,
  ) {
    document.addEventListener("click", ({ target }) => {
      const node = target instanceof Element ? target.closest<HTMLElement>("[data-pick]") : null;
      if (node !== null) this.pick(node.dataset.pick === this.picked ? undefined : node.dataset.pick, node);
    });
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") this.pick(undefined);
    });
  }

  /** To be called when parts of the page have been drawn anew. */
  refresh(): void {
    for (const node of document.querySelectorAll<HTMLElement>("[data-marks]")) {
      const isMarked = node.dataset.marks?.split(" ").some((mark) => this.marks.has(mark));
      node.classList.toggle(MARKED, isMarked);
    }
    document.body.classList.toggle(
      "has-value",
      [...this.marks].some((mark) => VALUE.test(mark)),
    );
  }

  private pick(pick: string | undefined, clicked?: Element): void {
    this.picked = pick;
    this.marks = new Set(pick === undefined ? [] : [pick, ...this.related(pick)]);
    const home = clicked?.closest(".scrolls");
    if (pick !== undefined) this.onPick(pick);
    this.refresh();
    for (const pane of document.querySelectorAll(".scrolls"))
      if (pane !== home) reveal(pane, pane.querySelector(`.${MARKED}`));
  }

  /** The lines that a value came from, or the values that came from a line. */
  private related(pick: string): readonly string[] {
    return this.originOf[pick] ?? Object.keys(this.originOf).filter((value) => this.originOf[value].includes(pick));
  }
}

/** Scrolls the pane alone, and not the page. */
export function reveal(pane: Element, node: Element | null | undefined): void {
  if (!node) return;
  const [outer, inner] = [pane.getBoundingClientRect(), node.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 4;
  if (node instanceof SVGElement) pane.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
}
