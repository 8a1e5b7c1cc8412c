/** Panes in a row or a column, with a separator between each two that the mouse or the arrow keys move. */

import { element } from "./dom.ts";

export type Direction = "row" | "column";

const LEAST_PIXELS = 60;
const KEY_STEP_PIXELS = 24;
const KEY_STEPS: Readonly<Record<string, number | undefined>> = {
  ArrowLeft: -1,
  ArrowUp: -1,
  ArrowRight: 1,
  ArrowDown: 1,
};

/** Each part comes with its share of the room, in percent. */
export function split(direction: Direction, ...parts: (readonly [HTMLElement, number])[]): HTMLElement {
  const root = element("div", `split ${direction}`);
  for (const [index, [part, share]] of parts.entries()) {
    part.style.flexGrow = String(share);
    if (index > 0) root.append(separator(direction, parts[index - 1][0], part));
    root.append(part);
  }
  return root;
}

/** Makes the two parts of a split equal, unless `part` is the larger already. */
export function growToHalf(part: HTMLElement, other: HTMLElement): void {
  const half = (Number(part.style.flexGrow) + Number(other.style.flexGrow)) / 2;
  if (Number(part.style.flexGrow) < half) for (const each of [part, other]) each.style.flexGrow = String(half);
}

function separator(direction: Direction, before: HTMLElement, after: HTMLElement): HTMLElement {
  const bar = Object.assign(element("div", "separator"), {
    role: "separator",
    tabIndex: 0,
    ariaLabel: "Resize",
    ariaOrientation: direction === "row" ? "vertical" : "horizontal",
  });
  const sizeOf = (part: HTMLElement): number => (direction === "row" ? part.offsetWidth : part.offsetHeight);
  const positionOf = (event: PointerEvent): number => (direction === "row" ? event.clientX : event.clientY);
  const resize = (pixels: number): void => {
    const room = sizeOf(before) + sizeOf(after);
    const shares = Number(before.style.flexGrow) + Number(after.style.flexGrow);
    const fraction = Math.max(LEAST_PIXELS, Math.min(pixels, room - LEAST_PIXELS)) / Math.max(room, 2 * LEAST_PIXELS);
    before.style.flexGrow = String(shares * fraction);
    after.style.flexGrow = String(shares * (1 - fraction));
  };
  let offset = 0;
  bar.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    bar.setPointerCapture(event.pointerId);
    offset = sizeOf(before) - positionOf(event);
  });
  bar.addEventListener("pointermove", (event) => {
    if (bar.hasPointerCapture(event.pointerId)) resize(offset + positionOf(event));
  });
  bar.addEventListener("keydown", (event) => {
    const step = KEY_STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    resize(sizeOf(before) + step * KEY_STEP_PIXELS);
  });
  return bar;
}
