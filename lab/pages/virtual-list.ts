/** A scrolling list that has elements only for the rows in view, so its cost does not grow with its length. */

import { element, fill, onResize } from "./dom.ts";

/** panes.css has the same height. */
const ROW_HEIGHT = 17;
const SPARE_ROWS = 4;

export class VirtualList {
  private readonly window = element("div", "rows");
  private readonly extent = element("div", "extent", this.window);
  readonly root = Object.assign(element("div", "code scrolls", this.extent), { tabIndex: 0 });
  private length = 0;
  /** The row to scroll to once the list is shown. */
  private wanted: number | undefined;

  constructor(private readonly render: (index: number) => HTMLElement) {
    this.root.addEventListener("scroll", () => this.draw());
    onResize(this.root, () => {
      if (this.wanted !== undefined) this.reveal(this.wanted);
      this.draw();
    });
  }

  get isShown(): boolean {
    return this.root.clientHeight > 0;
  }

  /** The rows that are wholly in view: the first, and the one past the last. */
  get rowsInView(): [number, number] {
    const { scrollTop, clientHeight } = this.root;
    return [Math.ceil(scrollTop / ROW_HEIGHT), Math.floor((scrollTop + clientHeight) / ROW_HEIGHT)];
  }

  /** `characters` is the width of the longest row. */
  setSize(length: number, characters: number): void {
    this.length = length;
    this.extent.style.height = `${length * ROW_HEIGHT}px`;
    this.extent.style.width = `${characters}ch`;
    this.draw();
  }

  draw(): void {
    if (!this.isShown) return;
    const [top, bottom] = this.rowsInView;
    const first = Math.max(0, top - SPARE_ROWS);
    const length = Math.max(0, Math.min(this.length, bottom + SPARE_ROWS) - first);
    this.window.style.top = `${first * ROW_HEIGHT}px`;
    fill(this.window, ...Array.from({ length }, (_, offset) => this.render(first + offset)));
  }

  /** A row next to the view scrolls in by itself, and one farther away comes with the rows before it. */
  reveal(index: number): void {
    this.wanted = this.isShown ? undefined : index;
    const [top, bottom] = this.rowsInView;
    if (!this.isShown || (index >= top && index < bottom)) return;
    const isNext = index === top - 1 || index === bottom;
    const newTop = isNext ? top + (index < top ? -1 : 1) : index - Math.floor((bottom - top) / 3);
    this.root.scrollTop = newTop * ROW_HEIGHT;
    this.draw();
  }
}
