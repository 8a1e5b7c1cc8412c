/** A drawing that is dragged to scroll, and zoomed with buttons or with Ctrl and the wheel. */

import { button, element, fill } from "../../pages/dom.ts";

const ZOOM_STEP = 1.3;
const SCALES = { least: 0.1, most: 6 };
const WHEEL_PIXELS_PER_STEP = 100;

export class ZoomArea {
  readonly root = element("div", "scrolls zoom");
  readonly controls = element(
    "span",
    "zoom-buttons",
    button("−", () => this.zoomBy(1 / ZOOM_STEP), "icon", { ariaLabel: "Zoom out" }),
    button("+", () => this.zoomBy(ZOOM_STEP), "icon", { ariaLabel: "Zoom in" }),
    button("Fit", () => this.setScale(this.fittingScale()), "icon"),
  );
  /** The scrolling area with the buttons over its corner. */
  readonly frame = element("div", "zoom-frame", this.root, this.controls);
  private drawing: SVGSVGElement | undefined;
  private scale = 1;

  constructor() {
    const { root } = this;
    root.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoomBy(ZOOM_STEP ** (-event.deltaY / WHEEL_PIXELS_PER_STEP));
    });
    root.addEventListener("pointermove", ({ buttons, movementX, movementY, target }) => {
      // On the scroll bars, the target is the area itself.
      if (buttons === 1 && target !== root) root.scrollBy(-movementX, -movementY);
    });
  }

  /** It starts out fitted, but no smaller than `leastScale`, so that its text can be read. */
  show(drawing: SVGSVGElement, leastScale: number): void {
    this.drawing = drawing;
    fill(this.root, drawing);
    this.setScale(Math.max(leastScale, Math.min(1.25, this.fittingScale())));
  }

  center(node: Element | null): void {
    if (node === null) return;
    const [outer, inner] = [this.root.getBoundingClientRect(), node.getBoundingClientRect()];
    this.root.scrollBy(
      (inner.left + inner.right - outer.left - outer.right) / 2,
      (inner.top + inner.bottom - outer.top - outer.bottom) / 2,
    );
  }

  private fittingScale(): number {
    const { width = 1, height = 1 } = this.drawing?.viewBox.baseVal ?? {};
    return Math.min((this.root.clientWidth - 2) / width, (this.root.clientHeight - 2) / height);
  }

  /** The middle of the view stays in place. */
  private zoomBy(factor: number): void {
    const { root, scale } = this;
    const [x, y] = [root.scrollLeft + root.clientWidth / 2, root.scrollTop + root.clientHeight / 2];
    this.setScale(scale * factor);
    root.scrollTo((x * this.scale) / scale - root.clientWidth / 2, (y * this.scale) / scale - root.clientHeight / 2);
  }

  private setScale(scale: number): void {
    this.scale = Math.max(SCALES.least, Math.min(scale, SCALES.most));
    if (this.drawing === undefined) return;
    const { width, height } = this.drawing.viewBox.baseVal;
    Object.assign(this.drawing.style, { width: `${width * this.scale}px`, height: `${height * this.scale}px` });
  }
}
