/**
 * Clicking a value marks it everywhere. An element lists what it stands for in `data-marks`: a value such as `v12`, a
 * block such as `b3`, or a line that values came from. A click on one chooses its `data-pick`.
 */

import type { Inspection } from "../inspection.ts";

export function markable<Target extends HTMLElement | SVGElement>(
  node: Target,
  pick: string,
  more: readonly string[] = [],
): Target {
  node.dataset.pick = pick;
  node.dataset.marks = [pick, ...more].join(" ");
  return node;
}

export function isValue(mark: string): boolean {
  return /^v\d+$/.test(mark);
}

/** `home` is the scrolling area in which the user clicked. It should stay where it is. */
type Listener = (home: Element | undefined) => void;

export class Selection {
  picked: string | undefined;
  marks: ReadonlySet<string> = new Set();
  private readonly listeners: Listener[] = [];

  constructor(
    private readonly root: HTMLElement,
    private readonly originOf: Inspection["originOf"],
  ) {
    root.addEventListener("click", (event) => {
      // A list may have redrawn its rows during this click, so the target's ancestors come from the event.
      const path = event.composedPath().filter((node) => node instanceof Element);
      const pick = path.find((node) => node.hasAttribute("data-pick"))?.getAttribute("data-pick");
      const home = path.find((node) => node.classList.contains("scrolls"));
      if (pick) this.pick(pick === this.picked ? undefined : pick, home);
    });
  }

  onChange(listener: Listener): void {
    this.listeners.push(listener);
  }

  pick(pick: string | undefined, home?: Element): void {
    this.picked = pick;
    this.marks = new Set(pick === undefined ? [] : [pick, ...this.related(pick)]);
    this.root.classList.toggle("has-value", [...this.marks].some(isValue));
    for (const listener of this.listeners) listener(home);
    this.paint(this.root);
  }

  /** To be called on whatever has been drawn anew. */
  paint<Part extends HTMLElement | SVGElement>(part: Part): Part {
    for (const node of [part, ...part.querySelectorAll<HTMLElement>("[data-marks]")]) {
      const isMarked = node.dataset.marks?.split(" ").some((mark) => this.marks.has(mark));
      if (isMarked !== undefined) node.classList.toggle("marked", isMarked);
    }
    return part;
  }

  /** The lines that a value came from, or the values that came from a line and their lines in other listings. */
  private related(pick: string): readonly string[] {
    if (isValue(pick)) return this.originOf[pick] ?? [];
    return Object.entries(this.originOf).flatMap(([value, lines]) => (lines.includes(pick) ? [value, ...lines] : []));
  }
}
